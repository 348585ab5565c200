"""What an operator watches. The status page, its API route and the metrics all read these."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from django.db import DatabaseError
from django.db.models import Min
from django.utils.translation import gettext_lazy as _
from redis import RedisError

from apps.core import bus, clock
from apps.core.models import Deadline, Email
from apps.markets.models import Market, with_books
from apps.reporting.models import Report
from apps.settlement.models import Message
from apps.trading import wire
from apps.trading.models import Trade, TradeCursor

# The sweep runs every two seconds.
_SWEPT_WITHIN = timedelta(seconds=10)


@dataclass(frozen=True)
class Vital:
    name: str
    label: Any
    # A figure, or one for each value of the label `by`.
    measure: Callable[[], float | Mapping[str, float]]
    most: float
    advice: Any
    by: str = ""


class Reading(NamedTuple):
    vital: Vital
    of: str
    # None if it could not be measured.
    value: float | None

    @property
    def is_fine(self) -> bool:
        return self.value is not None and self.value <= self.vital.most


def failing() -> list[str]:
    found, markets = [], []
    try:
        markets = [market.code for market in with_books()]
    except DatabaseError:
        found.append("database")
    try:
        if not all(bus.is_alive(f"engine:{code}") for code in markets):
            found.append("engine")
        found += [name for name in ("worker", "beat") if not bus.is_alive(name)]
    except RedisError:
        found.append("redis")
    return found


def _down() -> dict[str, float]:
    found = failing()
    return {name: name in found for name in ("database", "redis", "engine", "worker", "beat")}


def _engine_lag() -> dict[str, float]:
    """A command stays in its stream until it is answered."""
    redis: Any = bus.client()
    seconds, micro = redis.time()
    oldest = {market.pk: redis.xrange(wire.queue(market.pk), count=1) for market in with_books()}
    return {
        code: max(seconds + micro / 1e6 - int(first[0][0].split(b"-")[0]) / 1e3, 0) if first else 0
        for code, first in oldest.items()
    }


def _age(since: datetime | None) -> float:
    return max((clock.now() - since).total_seconds(), 0) if since else 0


def _outboxes() -> dict[str, float]:
    return {
        "email": _age(Email.objects.filter(state=Email.State.WAITING).aggregate(at=Min("written_at"))["at"]),
        "settlement": _age(Message.objects.filter(written_at=None).aggregate(at=Min("made_at"))["at"]),
    }


def _followers() -> dict[str, float]:
    seen = {(one.follower, one.market_id): one.number for one in TradeCursor.objects.all()}
    markets = list(Market.objects.values_list("pk", flat=True))

    def next_after(follower: str, market: str) -> datetime | None:
        later = Trade.objects.filter(market=market, number=seen.get((follower, market), 0) + 1)
        return later.values_list("executed_at", flat=True).first()

    return {
        name: max((_age(next_after(name, market)) for market in markets), default=0)
        for name in ("settlement", "publishing")
    }


VITALS = (
    Vital("down", _("Not working"), _down, 0, _("Read its log. Nothing that was confirmed is lost."), "part"),
    Vital(
        "engine_lag_seconds",
        _("The oldest command that waits for the engine, in seconds"),
        _engine_lag,
        wire.STALE_SECONDS,
        _(
            "Commands are being rejected as stale. Check the engine and the database, and consider an "
            "incident."
        ),
        "market",
    ),
    Vital(
        "deadlines_overdue",
        _("Deadlines that the worker has yet to act on"),
        lambda: Deadline.objects.filter(wake_at__lt=clock.now() - _SWEPT_WITHIN).count(),
        0,
        _("Check the worker and beat. They catch up in order."),
    ),
    Vital(
        "deadlines_missed",
        _("Deadlines that people have missed, and that are still open"),
        lambda: Deadline.objects.filter(state=Deadline.State.MISSED, closed_at=None).count(),
        0,
        _("Each is on someone’s to-do list, or in the calendar."),
    ),
    Vital(
        "outbox_age_seconds",
        _("The oldest message that has not left, in seconds"),
        _outboxes,
        300,
        _(
            "For email, check the mail server. For settlement, check that the worker can write to its "
            "folders."
        ),
        "outbox",
    ),
    Vital(
        "emails_failed",
        _("Emails that were given up"),
        lambda: Email.objects.filter(state=Email.State.FAILED).count(),
        0,
        _("An administrator retries them from the outbox."),
    ),
    Vital(
        "trade_lag_seconds",
        _("The oldest trade that the worker has yet to reach, in seconds"),
        _followers,
        60,
        _("Read the worker’s log."),
        "task",
    ),
    Vital(
        "reports_waiting",
        _("Reports that are queued or running"),
        lambda: Report.objects.filter(state__in=Report.BUSY).count(),
        10,
        _("They are made one at a time."),
    ),
)


def read() -> Iterator[Reading]:
    for vital in VITALS:
        try:
            found = vital.measure()
        except (DatabaseError, RedisError):
            yield Reading(vital, "", None)
        else:
            figures = found if isinstance(found, Mapping) else {"": found}
            yield from (Reading(vital, of, round(value, 3)) for of, value in figures.items())
