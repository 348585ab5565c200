"""Connects a writer to Redis: takes requests off the queue, and sends out what was committed."""

import logging
import time
from collections.abc import Iterator
from typing import Any

import msgspec

from apps.core import bus, clock
from apps.trading import wire
from apps.trading.engine import events, pictures
from apps.trading.engine.book import Book
from apps.trading.engine.market import Answer
from apps.trading.writer import Committed, Writer

log = logging.getLogger(__name__)
_REQUESTS_A_BATCH = 200
_IDLE_MILLISECONDS = 200
_PICTURE_SECONDS = 0.05
# A phase change touches every book, and thousands at once would hold up the commands behind them.
_PICTURES_A_TURN = 500
_HEARTBEAT_SECONDS = 1.0
_REPLY_SECONDS = 30
_STALE = (
    f"The command waited more than {wire.STALE_SECONDS} seconds to reach the book, and was not carried out."
)
_json = msgspec.json.encode


class Relay:
    def __init__(self, writer: Writer) -> None:
        self.writer = writer
        self.state = writer.engine.state
        self.queue = wire.queue(writer.market)
        self.changed = set(self.state.books)
        self.pictured_at = self.beat_at = 0.0

    def _waiting(self) -> list[tuple[bytes, wire.Request | None]]:
        """Requests stay queued until answered, so a crash loses none. Ids make a second run safe."""
        wait = int(_PICTURE_SECONDS * 1000) if self.changed else _IDLE_MILLISECONDS
        streams: Any = bus.client().xread({self.queue: 0}, count=_REQUESTS_A_BATCH, block=wait)
        found: list[tuple[bytes, wire.Request | None]] = []
        for entry_id, fields in streams[0][1] if streams else ():
            try:
                found.append((entry_id, wire.read_request(fields[b"request"])))
            except (msgspec.DecodeError, KeyError):
                log.exception("Dropping a request that cannot be read.")
                found.append((entry_id, None))
        return found

    def turn(self) -> None:
        waiting = self._waiting()
        oldest = (time.time() - wire.STALE_SECONDS) * 1000
        submits = [(int(key.split(b"-")[0]), one) for key, one in waiting if isinstance(one, wire.Submit)]
        fresh = [one for queued_at, one in submits if queued_at >= oldest]
        done = self.writer.step([one.message for one in fresh])
        self.changed |= done.output.changed

        replies = [
            (one, self._answer(one, answers, done)) for one, answers in zip(fresh, done.answers, strict=True)
        ]
        if stale := [one for queued_at, one in submits if queued_at < oldest]:
            # While this writer stalled, a successor may have carried them out.
            self.writer.confirm_in_office()
            replies += [(one, list(self._refuse(one, done))) for one in stale]
        lists = [(one.reply_list, _json(told)) for one, told in replies if one.reply_list]
        for _, one in waiting:
            if isinstance(one, wire.Look):
                lists.append((one.reply_list, self._look(one)))
            elif isinstance(one, wire.Refresh):
                self.changed.update(self.state.books)
                self.beat_at = 0.0

        broadcast = wire.Broadcast(
            feeds=done.feeds,
            direct=[(one.socket, _json(told)) for one, told in replies if one.socket and told],
            pictures=self._pictures(),
            heartbeat=self._heartbeat(),
        )
        out = bus.client().pipeline()
        if broadcast != wire.Broadcast():
            out.publish(wire.channel(self.writer.market), wire.encode(broadcast))
        for name, payload in lists:
            out.rpush(name, payload)
            out.expire(name, _REPLY_SECONDS)
        if waiting:
            out.xdel(self.queue, *(key for key, _ in waiting))
        out.execute()
        if broadcast.heartbeat:
            bus.report_alive(f"engine:{self.writer.market}")

    def _answer(self, submit: wire.Submit, answers: list[Answer], done: Committed) -> list[object]:
        wanted = (answer for answer in answers if submit.reply_list or answer.repeated)
        return [
            event for answer in wanted for event in self.writer.events_of(submit.message.firm, answer, done)
        ]

    def _refuse(self, submit: wire.Submit, done: Committed) -> Iterator[object]:
        firm = submit.message.firm
        for command in submit.message.commands:
            # A late repeat of a command that traded must not be told that nothing happened.
            if earlier := self.writer.engine.earlier_answer(firm, command.id):
                yield from self.writer.events_of(firm, earlier, done)
            else:
                yield events.Rejected(command.id, _STALE, "")

    def _picture(self, book: Book) -> wire.Picture:
        own = {firm: _json(pictures.own(book, firm)) for firm in book.firms()}
        return wire.Picture(_json(pictures.public(self.state, book)), own)

    def _look(self, look: wire.Look) -> bytes:
        books = (
            book
            for isin, book in self.state.books.items()
            if (book.listing.trading or book.listing.suspended) and look.isin in ("", isin)
        )
        return _json(
            [{**pictures.public(self.state, book), "own": pictures.own(book, look.firm)} for book in books]
        )

    def _pictures(self) -> dict[str, wire.Picture]:
        if not self.changed or time.monotonic() - self.pictured_at < _PICTURE_SECONDS:
            return {}
        changed = [self.changed.pop() for _ in range(min(len(self.changed), _PICTURES_A_TURN))]
        self.pictured_at = time.monotonic()
        return {isin: self._picture(self.state.books[isin]) for isin in changed}

    def _heartbeat(self) -> wire.Heartbeat | None:
        if time.monotonic() - self.beat_at < _HEARTBEAT_SECONDS:
            return None
        self.beat_at, now = time.monotonic(), clock.now()
        next_at, next_phase = self.writer.directory.market.timetable.next_change(now)
        status = {
            "type": "status",
            "now": now,
            "phase": self.state.phase,
            "next_phase": next_phase,
            "next_at": next_at,
        }
        return wire.Heartbeat(_json(status), self.state.last_seq)
