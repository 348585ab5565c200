"""Connects a writer to Redis: takes requests off the queue, and sends out what was committed."""

import logging
import time
from collections import Counter
from collections.abc import Iterator
from typing import Any

import msgspec

from apps.core import bus
from apps.trading import wire
from apps.trading.engine import events
from apps.trading.engine.market import Answer
from apps.trading.market_data import MarketData
from apps.trading.presence import Presence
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
_INTERRUPTED = "The market was interrupted, and the command was not carried out."
_json = msgspec.json.encode


class Relay:
    def __init__(self, writer: Writer) -> None:
        self.writer, self.state = writer, writer.engine.state
        self.queue = wire.queue(writer.market)
        self.data = MarketData(writer)
        self.turned_away: set[tuple[str, str | None]] = set()
        self.start_again()

    def start_again(self) -> None:
        """After a break, the last batch's requests may still be queued, and its news unsent."""
        self.inherited = dict(self.state.last_seq)
        # Their ids are unused, so a second reading could trade what the firm was told is rejected.
        self.turned_away |= self.writer.last_turned_away()
        self.presence = Presence(self.state.sessions)
        self.data.refresh()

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
            # A batch ends with its disconnections, and a later order must not find those quotes.
            if commands >= _COMMANDS_A_BATCH or wire.Gone in map(type, requests):
                break
        return keys, found

    def turn(self) -> None:
        keys, requests = self._waiting()
        oldest = time.time() - wire.STALE_SECONDS
        submits = [one for one in requests if isinstance(one, wire.Submit)]
        judged = [(one, self._objection(one, oldest)) for one in submits]
        fresh = [one for one, objection in judged if not objection]
        done = self.writer.step([one.message for one in fresh], self.presence.lost(requests))
        self.data.changed |= done.output.changed

        replies = [
            (one, self._answer(one, answers, done)) for one, answers in zip(fresh, done.answers, strict=True)
        ]
        if len(fresh) < len(submits):
            # While this writer stalled, a successor may have carried them out.
            self.writer.confirm_in_office()
            replies += [(one, list(self._refuse(one, objection))) for one, objection in judged if objection]
        lists = [(one.reply_list, _json(told)) for one, told in replies if one.reply_list]
        for one in requests:
            if isinstance(one, wire.Look):
                lists.append((one.reply_list, self.data.look(one)))
            elif isinstance(one, wire.Refresh):
                self.data.refresh()
        handled: Counter[str] = Counter()
        for one in submits:
            handled[one.socket] += len(one.message.commands)
        direct: dict[str, list[object]] = {}
        for one, told in replies:
            if one.socket and told:
                direct.setdefault(one.socket, []).extend(told)
        broadcast = wire.Broadcast(
            feeds=done.feeds,
            direct={socket: _json(told) for socket, told in direct.items()},
            handled=dict(handled),
        )
        self._send(broadcast, lists, keys)
        self.turned_away.clear()
        # Apart and afterwards, so that drawing the books never delays an answer.
        news = wire.Broadcast(pictures=self.data.pictures(), heartbeat=self.data.heartbeat())
        if news.heartbeat:
            # A former writer must not go on showing its old books as live.
            self.writer.confirm_in_office()
            bus.report_alive(f"engine:{self.writer.market}")
        if news.pictures or news.heartbeat:
            news.epoch = self.writer.epoch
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

    def _repeat(self, submit: wire.Submit, answer: Answer) -> list[object]:
        """Nothing, if the request is being read a second time and its socket gets the answer by number."""
        inherited = self.inherited.get(submit.message.firm, 0)
        is_on_its_way = submit.known_seq is not None and submit.known_seq < answer.first <= inherited
        return [] if is_on_its_way else [(answer.first, answer.last)]

    def _answer(self, submit: wire.Submit, answers: list[Answer], done: Committed) -> list[object]:
        told: list[object] = []
        for answer in answers:
            if answer.repeated:
                told += self._repeat(submit, answer)
            elif submit.reply_list:
                told += self.writer.events_of(submit.message.firm, answer, done)
        return told

    def _objection(self, submit: wire.Submit, oldest: float) -> str:
        if submit.sent_at < oldest:
            return _STALE
        message = submit.message
        if self.turned_away and any((message.firm, one.id) in self.turned_away for one in message.commands):
            return _INTERRUPTED
        return ""

    def _refuse(self, submit: wire.Submit, reason: str) -> Iterator[object]:
        for command in submit.message.commands:
            # A late repeat of a command that traded must not be told that nothing happened.
            if earlier := self.writer.engine.earlier_answer(submit.message.firm, command.id):
                yield from self._repeat(submit, earlier)
            else:
                yield events.Rejected(command.id, reason, "")
