"""The trading socket. No message costs a query: the database is read only to sign in and to catch up."""

import asyncio
import time
from collections import deque
from contextlib import suppress

import msgspec

from apps.core.errors import Invalid
from apps.core.exact_json import read_json
from apps.trading import feed, gateway, hub, wire
from apps.trading.engine import parsing
from apps.trading.sockets import TRY_AGAIN, SeatedConsumer, in_database

_MAX_QUEUED = 1_000
# A socket is not read while this many of its commands are unanswered, so a flood waits in its sender's
# buffers.
_MAX_UNANSWERED = 2_000


class MarketConsumer(SeatedConsumer):
    in_flight_until = 0.0
    unanswered = 0

    async def connect(self) -> None:
        if not await self.take_seat():
            return
        self.hub = hub.of(self.seat.market)
        self.has_room = asyncio.Event()
        self.outgoing: deque[wire.Feed | bytes] = deque()
        self.stale_pictures: set[str] = set()
        self.status = b""
        with suppress(TimeoutError):
            await asyncio.wait_for(self.hub.subscribed.wait(), 2)
        await self.find_place()
        self.hub.listeners[self.name] = self
        if self.session:
            self.hub.sessions.add(self.session)
        if self.wants_market_data:
            self.stale_pictures.update(self.hub.pictures)
            # Tells a screen where to resume, even if it drops before its first event.
            self.outgoing.append(msgspec.json.encode([{"type": "connected", "after": self.sent_seq}]))
        await self.begin()

    def _stop_listening(self) -> None:
        self.hub.listeners.pop(self.name, None)
        if self.session in self.hub.sessions:
            self.hub.sessions.remove(self.session)
            self.hub.send(wire.Gone(self.session))

    async def receive(self, text_data: str | None = None, bytes_data: bytes | None = None) -> None:
        if self.ended:
            return
        try:
            commands = parsing.commands(read_json(bytes_data or (text_data or "").encode()))
        except Invalid as problem:
            await self._reject([None], problem.message)
            return
        if self.actor.is_read_only or not self.seat.firm:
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

    async def _write_reply(self, reply: bytes) -> None:
        if last := feed.reach(reply):
            # A repeat that ran ahead of the numbered events would have the client resume past a gap.
            await self._catch_up(last)
            reply = await in_database(feed.expand, self.seat.market, self.seat.firm, reply)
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
