"""The trading socket. No message costs a query: the database is read only to sign in and to catch up."""

import asyncio
import logging
import time
import uuid
from collections import deque
from collections.abc import Coroutine
from contextlib import suppress
from typing import Any
from urllib.parse import parse_qs

import msgspec
from channels.db import database_sync_to_async
from channels.exceptions import StopConsumer
from channels.generic.websocket import AsyncWebsocketConsumer

from apps.accounts.sockets import actor_of_socket
from apps.core.errors import Invalid, Refusal
from apps.core.exact_json import read_json
from apps.trading import feed, gateway, hub, wire
from apps.trading.engine import events, parsing

log = logging.getLogger(__name__)
RECHECK_SECONDS = 3
_MAX_QUEUED = 1_000
# A socket is not read while this many of its commands are unanswered, so a flood waits in its sender's
# buffers.
_MAX_UNANSWERED = 2_000
ACCESS_ENDED, TRY_AGAIN = 4403, 1013


def _in_database(function: Any, *args: Any) -> Any:
    # Its own thread: on the shared one, a slow query would stall every socket in the process.
    return database_sync_to_async(function, thread_sensitive=False)(*args)


def _is_on(query: dict[str, list[str]], name: str) -> bool:
    return query.get(name, [""])[0].lower() in ("1", "true")


class MarketConsumer(AsyncWebsocketConsumer):
    seat: gateway.Seat
    tasks: tuple[asyncio.Task[None], ...] = ()
    ended = False
    in_flight_until = 0.0
    unanswered = 0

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
            self._leave()

    def _find_seat(self) -> gateway.Seat | None:
        try:
            return gateway.seat(actor_of_socket(self.scope), self.scope["url_route"]["kwargs"]["code"])
        except Refusal:
            return None

    async def connect(self) -> None:
        query = parse_qs(self.scope["query_string"].decode(errors="replace"))
        after = query.get("after", [""])[0]
        seat = await _in_database(self._find_seat)
        if seat is None or (after and not (after.isdecimal() and len(after) < 19)):
            await self.close()
            return
        self.seat, self.name, self.hub = seat, uuid.uuid4().hex, hub.of(seat.market)
        self.wants_market_data = not seat.firm or _is_on(query, "market_data")
        self.session = self.name if seat.firm and _is_on(query, "cancel_on_disconnect") else ""
        self.has_room = asyncio.Event()
        self.outgoing: deque[wire.Feed | bytes] = deque()
        self.stale_pictures: set[str] = set()
        self.status = b""
        self.wake = asyncio.Event()
        with suppress(TimeoutError):
            await asyncio.wait_for(self.hub.subscribed.wait(), 2)
        self.latest_seq = await _in_database(feed.last_seq, seat.market, seat.firm)
        self.sent_seq = min(int(after), self.latest_seq) if after else self.latest_seq
        self.hub.listeners[self.name] = self
        if self.session:
            self.hub.sessions.add(self.session)
        if self.wants_market_data:
            self.stale_pictures.update(self.hub.pictures)
            # Tells a screen where to resume, even if it drops before its first event.
            self.outgoing.append(msgspec.json.encode([{"type": "connected", "after": self.sent_seq}]))
        await self.accept()
        self.wake.set()
        self.tasks = tuple(asyncio.create_task(self._guarded(job)) for job in (self._pump(), self._recheck()))

    def _leave(self) -> None:
        for task in self.tasks:
            task.cancel()
        if hasattr(self, "hub"):
            self._stop_listening()

    def _stop_listening(self) -> None:
        self.hub.listeners.pop(self.name, None)
        if self.session in self.hub.sessions:
            self.hub.sessions.remove(self.session)
            self.hub.send(wire.Gone(self.session))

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
            if await _in_database(self._find_seat) != self.seat:
                await self._end(ACCESS_ENDED)
                return

    async def receive(self, text_data: str | None = None, bytes_data: bytes | None = None) -> None:
        if self.ended:
            return
        try:
            commands = parsing.commands(read_json(bytes_data or (text_data or "").encode()))
        except Invalid as problem:
            await self._reject([None], problem.message)
            return
        if not self.seat.firm:
            await self._reject([command.id for command in commands], "Your role may watch, but not trade.")
        elif not commands:
            await self._answer_here([])
        else:
            self.in_flight_until = time.monotonic() + gateway.WAIT_SECONDS
            self.unanswered += len(commands)
            message = self.seat.message(commands, self.session)
            self.hub.send(wire.Submit(message, self.name, sent_at=time.time(), known_seq=self.latest_seq))
            if self.unanswered >= _MAX_UNANSWERED:
                await self._wait_for_room()

    async def _wait_for_room(self) -> None:
        self.has_room.clear()
        try:
            await asyncio.wait_for(self.has_room.wait(), gateway.WAIT_SECONDS)
        except TimeoutError:
            # They may yet be carried out, so a rejection could be false. The client resumes and resends.
            await self._end(TRY_AGAIN)

    def hear_handled(self, commands: int) -> None:
        self.unanswered = max(self.unanswered - commands, 0)
        if self.unanswered < _MAX_UNANSWERED:
            self.has_room.set()

    async def _reject(self, ids: list[str | None], reason: str) -> None:
        await self._answer_here([events.Rejected(one, reason, "") for one in ids])

    async def _answer_here(self, told: list[events.Event]) -> None:
        await self._write(msgspec.json.encode(told))
        # Neither reading nor writing gives way while it need not wait, so a flood would hold the process.
        await asyncio.sleep(0)

    def hear(self, broadcast: wire.Broadcast) -> None:
        if run := broadcast.feeds.get(self.seat.firm):
            self.latest_seq = max(self.latest_seq, run.last)
            # Past this, the reader catches up from the database instead of filling our memory.
            if len(self.outgoing) < _MAX_QUEUED:
                self.outgoing.append(run)
        if broadcast.heartbeat:
            self.latest_seq = max(self.latest_seq, broadcast.heartbeat.last_seq.get(self.seat.firm, 0))
        if self.wants_market_data:
            self.stale_pictures.update(broadcast.pictures)
            self.status = broadcast.heartbeat.status if broadcast.heartbeat else self.status
        if run or broadcast.heartbeat or self.stale_pictures:
            self.wake.set()

    def hear_direct(self, reply: bytes) -> None:
        if len(self.outgoing) < 2 * _MAX_QUEUED:
            self.outgoing.append(reply)
        else:
            self.ended = True
        self.wake.set()

    def hear_of_outage(self) -> None:
        """Redis may have lost a recent command. Closing tells the client to resume and resend."""
        if self.unanswered or time.monotonic() < self.in_flight_until:
            self.ended = True
            self.wake.set()

    async def _write(self, payload: bytes) -> None:
        await self.send(text_data=payload.decode())

    async def _catch_up(self, until: int) -> None:
        while self.sent_seq < until:
            missed = await _in_database(feed.after, self.seat.market, self.seat.firm, self.sent_seq)
            if not missed:
                raise LookupError(f"event {self.sent_seq + 1} is not stored")
            self.sent_seq += len(missed)
            await self._write(msgspec.json.encode(missed))

    async def _write_reply(self, reply: bytes) -> None:
        if last := feed.reach(reply):
            # A repeat that ran ahead of the numbered events would have the client resume past a gap.
            await self._catch_up(last)
            reply = await _in_database(feed.expand, self.seat.market, self.seat.firm, reply)
        await self._write(reply)

    async def _pump(self) -> None:
        while not self.ended:
            await self.wake.wait()
            self.wake.clear()
            while self.outgoing:
                item = self.outgoing.popleft()
                if isinstance(item, bytes):
                    await self._write_reply(item)
                elif item.first == self.sent_seq + 1:
                    self.sent_seq = item.last
                    await self._write(item.events)
                else:
                    await self._catch_up(item.last)
            await self._catch_up(self.latest_seq)
            # Conflated: whatever changed meanwhile, the reader gets only the latest picture.
            if self.stale_pictures:
                isins, self.stale_pictures = self.stale_pictures, set()
                await self._write(self.hub.render(isins, self.seat.firm))
            if self.status:
                status, self.status = self.status, b""
                await self._write(b"[%s]" % status)
        await self._end(TRY_AGAIN)
