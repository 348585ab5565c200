"""Connects a writer to Redis: takes requests off the queue, and sends out what was committed."""

import logging
import time
from collections import Counter
from collections.abc import Iterator
from typing import Any

import msgspec

from apps.core import bus
from apps.trading import wire
from apps.trading.engine import events, inputs
from apps.trading.engine.market import Answer
from apps.trading.market_data import MarketData
from apps.trading.writer import Committed, Writer

log = logging.getLogger(__name__)
_ENTRIES_A_READ = 100
# Past this, the rest waits for the next batch, so that no commit keeps everyone waiting long.
_COMMANDS_A_BATCH = 5_000
_IDLE_MILLISECONDS, _BUSY_MILLISECONDS = 200, 40
_REPLY_SECONDS = 30
_STALE = (
    f"The command waited more than {wire.STALE_SECONDS} seconds to reach the book, and was not carried out."
)
_json = msgspec.json.encode


class Relay:
    def __init__(self, writer: Writer) -> None:
        self.writer, self.state = writer, writer.engine.state
        self.queue = wire.queue(writer.market)
        self.data = MarketData(writer)
        # After a restart, each connection gets a fresh chance to show that it is there.
        self.heard_at = dict.fromkeys(self.state.sessions, time.monotonic())

    def _waiting(self) -> tuple[list[bytes], list[wire.Request]]:
        """Requests stay queued until answered, so a crash loses none. Ids make a second run safe."""
        wait = _BUSY_MILLISECONDS if self.data.changed else _IDLE_MILLISECONDS
        streams: Any = bus.client().xread({self.queue: 0}, count=_ENTRIES_A_READ, block=wait)
        keys, found, commands = [], [], 0
        for key, fields in streams[0][1] if streams else ():
            keys.append(key)
            try:
                requests = wire.read_requests(fields[b"requests"])
            except (msgspec.DecodeError, KeyError):
                log.exception("Dropping a request that cannot be read.")
                continue
            for one in requests:
                if isinstance(one, wire.Submit):
                    one.sent_at = one.sent_at or int(key.split(b"-")[0]) / 1000
                    commands += len(one.message.commands)
            found += requests
            if commands >= _COMMANDS_A_BATCH:
                break
        return keys, found

    def _lost(self, requests: list[wire.Request]) -> list[inputs.Change]:
        now, gone = time.monotonic(), set()
        for one in requests:
            if isinstance(one, wire.Submit):
                if one.message.session:
                    self.heard_at[one.message.session] = now
            elif isinstance(one, wire.Alive):
                self.heard_at.update((session, now) for session in one.sessions if session in self.heard_at)
            elif isinstance(one, wire.Gone):
                gone.add(one.session)
        lost = sorted(
            session
            for session, at in self.heard_at.items()
            if session in gone or now - at > wire.SESSION_SECONDS
        )
        for session in lost:
            del self.heard_at[session]
        return [inputs.Disconnected(session) for session in lost]

    def turn(self) -> None:
        keys, requests = self._waiting()
        oldest = time.time() - wire.STALE_SECONDS
        submits = [one for one in requests if isinstance(one, wire.Submit)]
        fresh = [one for one in submits if one.sent_at >= oldest]
        done = self.writer.step([one.message for one in fresh], self._lost(requests))
        self.data.changed |= done.output.changed

        replies = [
            (one, self._answer(one, answers, done)) for one, answers in zip(fresh, done.answers, strict=True)
        ]
        if len(fresh) < len(submits):
            # While this writer stalled, a successor may have carried them out.
            self.writer.confirm_in_office()
            replies += [(one, list(self._refuse(one, done))) for one in submits if one.sent_at < oldest]
        lists = [(one.reply_list, _json(told)) for one, told in replies if one.reply_list]
        for one in requests:
            if isinstance(one, wire.Look):
                lists.append((one.reply_list, self.data.look(one)))
            elif isinstance(one, wire.Refresh):
                self.data.refresh()
        handled: Counter[str] = Counter()
        for one in submits:
            handled[one.socket] += len(one.message.commands)
        broadcast = wire.Broadcast(
            feeds=done.feeds,
            direct=[(one.socket, _json(told)) for one, told in replies if one.socket and told],
            handled=dict(handled),
        )
        self._send(broadcast, lists, keys)
        # Apart and afterwards, so that drawing the books never delays an answer.
        news = wire.Broadcast(pictures=self.data.pictures(), heartbeat=self.data.heartbeat())
        if news.heartbeat:
            # A former writer must not go on showing its old books as live.
            self.writer.confirm_in_office()
            bus.report_alive(f"engine:{self.writer.market}")
        self._send(news, [], [])

    def _send(self, broadcast: wire.Broadcast, lists: list[tuple[str, bytes]], keys: list[bytes]) -> None:
        out = bus.client().pipeline(transaction=bool(lists))
        if broadcast != wire.Broadcast():
            out.publish(wire.channel(self.writer.market), wire.encode(broadcast))
        for name, payload in lists:
            out.rpush(name, payload)
            out.expire(name, _REPLY_SECONDS)
        if keys:
            out.xdel(self.queue, *keys)
        out.execute()

    def _answer(self, submit: wire.Submit, answers: list[Answer], done: Committed) -> list[object]:
        wanted = answers if submit.reply_list else [answer for answer in answers if answer.repeated]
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
