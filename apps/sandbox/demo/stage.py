"""Runs the real services, engine and sweep through the demo's history, moving the clock as it goes."""

import heapq
import itertools
import random
from collections.abc import Callable
from datetime import date, datetime, time, timedelta
from typing import Any, get_args

from apps.accounts import approvals
from apps.accounts.models import User
from apps.core import calendars, clock, deadlines
from apps.core.actors import Actor
from apps.markets.models import Market
from apps.sandbox.demo import cast
from apps.trading.engine import parsing
from apps.trading.engine.events import Rejected
from apps.trading.engine.inputs import Message
from apps.trading.models import Trade
from apps.trading.writer import Writer


def open_everywhere(day: date) -> date:
    """The latest day, up to this one, on which every calendar is open."""
    while not all(calendars.Calendar(name).is_open(day) for name in get_args(calendars.CalendarName)):
        day -= timedelta(days=1)
    return day


class Stage:
    def __init__(self, last_day: date, zone: Any) -> None:
        self.last_day, self.zone = last_day, zone
        self.chance = random.Random(2017)
        self._ids = itertools.count(1)
        self._actors: dict[str, Actor] = {}
        self._writers: dict[str, Writer] = {}
        # Market -> what puts its makers' usual quotes back, once a scene has disturbed them.
        self.restorers: dict[str, Callable[[], object]] = {}
        self._diary: list[tuple[datetime, int, Callable[[], object]]] = []

    def market(self, code: str = cast.MARKET) -> Market:
        return Market.objects.get(code=code)

    def day(self, trading_days: int) -> date:
        return calendars.Calendar("TARGET").add(self.last_day, trading_days)

    def days_back_to(self, day: date) -> int:
        is_open = calendars.Calendar("TARGET").is_open
        return sum(is_open(day + timedelta(days=ahead)) for ahead in range((self.last_day - day).days))

    def moment(self, day: date, at: str) -> datetime:
        return datetime.combine(day, time.fromisoformat(at), self.zone)

    def plan(self, day: date, at: str, step: Callable[[], object]) -> None:
        """For the daily round, which goes on whatever else is being played."""
        heapq.heappush(self._diary, (self.moment(day, at), next(self._ids), step))

    def plan_ago(self, days: int, step: Callable[[], object]) -> None:
        """In calendar days, as legal time limits are counted."""
        self.plan(self.last_day - timedelta(days=days), "07:30", step)

    def _move_to(self, moment: datetime) -> None:
        while self._diary and self._diary[0][0] <= moment:
            due, _order, step = heapq.heappop(self._diary)
            if due > clock.now():
                clock.shift(due - clock.now())
                deadlines.sweep()
            step()
        clock.shift(moment - clock.now())
        deadlines.sweep()

    def go_to(self, days_back: int, at: str) -> None:
        """Moves to a time of day, that many trading days before the demo's own."""
        self._move_to(self.moment(self.day(-days_back), at))

    def wait(self, seconds: int) -> None:
        self._move_to(clock.now() + timedelta(seconds=seconds))

    def staff(self, desk: str) -> Actor:
        return self._known(cast.staff_email(desk))

    def second(self, asked: Any) -> None:
        approvals.approve(asked, actor=self.staff("operations2"))

    def trader(self, code: str) -> Actor:
        return self._known(cast.firm(code).email("trader"))

    def officer(self, code: str) -> Actor:
        """Of a firm whose roles are settled."""
        return self._known(cast.firm(code).email("compliance"))

    def _known(self, email: str) -> Actor:
        if email not in self._actors:
            self._actors[email] = User.objects.get(email=email).actor
        return self._actors[email]

    def writer(self, market: str) -> Writer:
        if market not in self._writers:
            self._writers[market] = Writer(market)
        return self._writers[market]

    def send(
        self,
        commands: dict[str, list[dict[str, Any]]],
        market: str = cast.MARKET,
        *,
        may_be_rejected: bool = False,
    ) -> Trade | None:
        """Commits these firms' commands as one batch, and returns its last trade."""
        messages = [
            Message(
                code,
                self.trader(code).user_id,
                parsing.commands([{"id": f"history-{next(self._ids)}", **command} for command in sent]),
            )
            for code, sent in commands.items()
        ]
        output = self.writer(market).step(messages).output
        for event in itertools.chain.from_iterable(output.events.values()):
            if isinstance(event, Rejected) and not may_be_rejected:
                raise RuntimeError(f"The demo sent a command that the engine rejected: {event.reason}")
        return Trade.objects.get(market=market, number=output.fills[-1].number) if output.fills else None
