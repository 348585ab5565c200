"""The socket of a dealer-to-client market. It keeps the order book's conventions, with no engine."""

import asyncio
import logging
from typing import Any

import msgspec
from django.db import DatabaseError

from apps.core.errors import Invalid
from apps.core.exact_json import read_json
from apps.markets.models import Market
from apps.rfq import commands, hub, streams
from apps.rfq.board import Board
from apps.trading.consumers import MarketConsumer
from apps.trading.sockets import RECHECK_SECONDS, TRY_AGAIN, SeatedConsumer, in_database

log = logging.getLogger(__name__)
# Held so that they are not collected before they finish.
_farewells: set[asyncio.Task[None]] = set()


class DeskConsumer(SeatedConsumer):
    needs_a_book = False
    board: Board | None = None
    status = b""

    async def connect(self) -> None:
        if not await self.take_seat():
            return
        await self.find_place()
        self.shown: dict[str, Any] | None = None
        # One writer at a time, so that numbered events go out in order, and once.
        self.turn = asyncio.Lock()
        self.hub = hub.of(self.seat.market)
        self.hub.join(self)
        await self.begin()
        if self.session:
            self.tasks += (asyncio.create_task(self._guarded(self._vouch())),)

    def _stop_listening(self) -> None:
        if self.hub.listeners.pop(self.name, None) and self.session:
            farewell = asyncio.create_task(self._drop_prices())
            _farewells.add(farewell)
            farewell.add_done_callback(_farewells.discard)

    async def _drop_prices(self) -> None:
        try:
            await in_database(streams.drop, self.seat.market, self.session)
        except DatabaseError as error:
            log.warning("The prices of %s are left to lapse: %r", self.seat.firm, error)

    async def _vouch(self) -> None:
        while not self.ended:
            await in_database(streams.vouch, self.seat.market, self.session)
            await asyncio.sleep(RECHECK_SECONDS)

    async def receive(self, text_data: str | None = None, bytes_data: bytes | None = None) -> None:
        if self.ended:
            return
        try:
            sent = commands.read(read_json(bytes_data or (text_data or "").encode()))
        except Invalid as problem:
            await self._reject([None], problem.message)
            return
        if self.actor.is_read_only or not self.seat.firm:
            await self._reject([commands.id_of(one) for one in sent], "Your role may watch, but not trade.")
        elif not sent:
            await self._answer_here([])
        else:
            await self._carry_out(sent)

    async def _carry_out(self, sent: list[Any]) -> None:
        commits = commands.carry_out(commands.Sender(self.actor, self.seat.market, self.session), sent)
        try:
            while not self.ended:
                async with self.turn:
                    if (answers := await in_database(next, commits, None)) is None:
                        return
                    await self._deliver(answers)
        except DatabaseError as error:
            # It may have been committed, so a rejection could be false. The client resumes and resends.
            log.warning("Closing a socket of %s: %r", self.seat.firm, error)
            await self._end(TRY_AGAIN)

    async def _deliver(self, answers: list[dict[str, Any]]) -> None:
        """New events go in their order. Repeats and uncommitted rejections go to this socket alone."""
        new: set[int] = set()
        direct = []
        for event in answers:
            if (seq := event.get("seq", 0)) > self.sent_seq and seq not in new:
                new.add(seq)
            else:
                direct.append(event)
        await self._catch_up(max(new, default=0))
        if direct:
            await self._answer_here(direct)

    def hear(self, news: hub.News) -> None:
        self.latest_seq = max(self.latest_seq, news.last_seq.get(self.seat.firm) or 0)
        if self.wants_market_data:
            self.board, self.status = news.board or self.board, news.status or self.status
        if self.latest_seq > self.sent_seq or self.board or self.status:
            self.wake.set()

    async def _show(self, board: Board) -> None:
        """Conflated: whatever changed meanwhile, the reader gets only the latest picture."""
        before, self.shown = self.shown or {}, board.for_firm(self.seat.firm)
        changed = [picture for isin, picture in self.shown.items() if picture != before.get(isin)]
        changed += [{"type": "unlisted", "isin": isin} for isin in before.keys() - self.shown.keys()]
        if changed:
            await self._write(msgspec.json.encode(changed))

    async def _pump(self) -> None:
        if self.wants_market_data:
            await self._write(msgspec.json.encode([{"type": "connected", "after": self.sent_seq}]))
        while not self.ended:
            await self.wake.wait()
            self.wake.clear()
            async with self.turn:
                await self._catch_up(self.latest_seq)
            if board := self.board:
                self.board = None
                await self._show(board)
            # A screen takes its first status to mean that it has every price.
            if self.status and self.shown is not None:
                status, self.status = self.status, b""
                await self._write(status)


_book, _desk = MarketConsumer.as_asgi(), DeskConsumer.as_asgi()
# No amendment adds or removes an order book.
_has_a_book: dict[str, bool] = {}


def _look_up(code: str) -> None:
    if market := Market.objects.filter(pk=code).first():
        _has_a_book[code] = market.rules.book is not None


async def either_kind(scope: Any, receive: Any, send: Any) -> None:
    code = scope["url_route"]["kwargs"]["code"]
    if code not in _has_a_book:
        await in_database(_look_up, code)
    await (_book if _has_a_book.get(code, True) else _desk)(scope, receive, send)
