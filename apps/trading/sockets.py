"""What every market's socket does: it finds a seat, keeps checking it, and resumes a firm's events."""

import asyncio
import logging
import uuid
from collections.abc import Coroutine
from contextlib import suppress
from typing import Any
from urllib.parse import parse_qs

import msgspec
from channels.db import database_sync_to_async
from channels.exceptions import StopConsumer
from channels.generic.websocket import AsyncWebsocketConsumer

from apps.accounts.sockets import actor_of_socket
from apps.core.errors import Refusal
from apps.trading import feed, gateway
from apps.trading.engine import events

log = logging.getLogger(__name__)
RECHECK_SECONDS = 3
ACCESS_ENDED, TRY_AGAIN = 4403, 1013


def in_database(function: Any, *args: Any) -> Any:
    # Its own thread: on the shared one, a slow query would stall every socket in the process.
    return database_sync_to_async(function, thread_sensitive=False)(*args)


class SeatedConsumer(AsyncWebsocketConsumer):
    seat: gateway.Seat
    needs_a_book = True
    tasks: tuple[asyncio.Task[None], ...] = ()
    ended = False

    async def __call__(self, scope: Any, receive: Any, send: Any) -> None:
        """Channels' own loop spends a task and a hop to a database thread on every message."""
        self.scope, self.base_send = scope, send
        try:
            while True:
                message = await receive()
                await getattr(self, message["type"].replace(".", "_"))(message)
        except StopConsumer:
            pass
        finally:
            for task in self.tasks:
                task.cancel()
            if hasattr(self, "hub"):
                self._stop_listening()

    def _stop_listening(self) -> None:
        raise NotImplementedError

    async def _pump(self) -> None:
        raise NotImplementedError

    def _find_seat(self) -> gateway.Seat | None:
        self.actor, code = actor_of_socket(self.scope), self.scope["url_route"]["kwargs"]["code"]
        try:
            return gateway.seat(self.actor, code, needs_a_book=self.needs_a_book)
        except Refusal:
            return None

    async def take_seat(self) -> bool:
        query = parse_qs(self.scope["query_string"].decode(errors="replace"))
        switched_on = {name for name, values in query.items() if values[0].lower() in ("1", "true")}
        self.after = after = query.get("after", [""])[0]
        seat = await in_database(self._find_seat)
        if seat is None or (after and not (after.isdecimal() and len(after) < 19)):
            await self.close()
            return False
        self.seat, self.name, self.wake = seat, uuid.uuid4().hex, asyncio.Event()
        self.wants_market_data = not seat.firm or "market_data" in switched_on
        self.session = self.name if seat.firm and "cancel_on_disconnect" in switched_on else ""
        return True

    async def find_place(self) -> None:
        self.latest_seq = await in_database(feed.last_seq, self.seat.market, self.seat.firm)
        self.sent_seq = min(int(self.after), self.latest_seq) if self.after else self.latest_seq

    async def begin(self) -> None:
        await self.accept()
        self.wake.set()
        self.tasks = tuple(asyncio.create_task(self._guarded(job)) for job in (self._pump(), self._recheck()))

    async def _end(self, code: int) -> None:
        self.ended = True
        self._stop_listening()
        with suppress(OSError, RuntimeError):
            await self.close(code)

    async def _guarded(self, job: Coroutine[Any, Any, None]) -> None:
        try:
            await job
        except Exception as error:
            log.warning("Closing a socket of %s: %r", self.seat.firm or "a watcher", error)
            await self._end(TRY_AGAIN)

    async def _recheck(self) -> None:
        """A sign-out, a revoked key or a lost role ends the socket."""
        while True:
            await asyncio.sleep(RECHECK_SECONDS)
            if await in_database(self._find_seat) != self.seat:
                await self._end(ACCESS_ENDED)
                return

    async def _write(self, payload: bytes) -> None:
        await self.send(text_data=payload.decode())

    async def _reject(self, ids: list[str | None], reason: str) -> None:
        await self._answer_here([events.Rejected(one, reason, "") for one in ids])

    async def _answer_here(self, told: list[Any]) -> None:
        await self._write(msgspec.json.encode(told))
        # Neither reading nor writing gives way while it need not wait, so a flood would hold the process.
        await asyncio.sleep(0)

    async def _catch_up(self, until: int) -> None:
        while self.sent_seq < until:
            missed = await in_database(feed.after, self.seat.market, self.seat.firm, self.sent_seq)
            if not missed:
                raise LookupError(f"event {self.sent_seq + 1} is not stored")
            self.sent_seq += len(missed)
            await self._write(msgspec.json.encode(missed))
