"""A market's one writer. It applies what is waiting, and commits it before anyone hears of it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime

import msgspec
from django.db import transaction

from apps.core import audit, clock
from apps.markets import hours
from apps.trading import changes, feed, journal, services
from apps.trading.engine import events, inputs, prices
from apps.trading.engine.market import Answer, Output
from apps.trading.models import FirmEvents, JournalBatch, JournalHead, PendingChange, Side, Trade
from apps.trading.wire import Feed

SNAPSHOT_EVERY = 100_000


class Deposed(Exception):
    """Another writer has taken over the market."""


@dataclass
class Committed:
    answers: list[list[Answer]] = field(default_factory=list)
    output: Output = field(default_factory=Output)
    feeds: dict[str, Feed] = field(default_factory=dict)


class Writer:
    """After any exception its memory may be ahead of the database, so it must be replaced by a new one."""

    def __init__(self, market: str) -> None:
        self.market = market
        with transaction.atomic():
            JournalHead.objects.get_or_create(market_id=market)
            head = JournalHead.objects.select_for_update().get(market_id=market)
            self.epoch = head.epoch = head.epoch + 1
            head.save(update_fields=["epoch"])
        self.position = journal.recover(head)
        self.engine = self.position.engine
        self.directory = changes.Directory(market)
        self._compared = False
        self._since_snapshot = head.batch - head.snapshot_batch

    def _context(self, now: datetime, pending: Sequence[PendingChange]) -> list[inputs.Input]:
        """What has changed around the book since the last batch."""
        state = self.engine.state
        found: list[inputs.Input] = []
        # Minimum sizes and the rulebook in force depend on the date.
        new_day = hours.day_of(self.directory.rules.hours, now) != state.day
        if new_day or any(not (one.instrument_id or one.cancelled_trade_id) for one in pending):
            self.directory, self._compared = changes.Directory(self.market), False
        if not self._compared:
            self._compared = True
            found += self.directory.differences(state)
        elif ids := {one.instrument_id for one in pending if one.instrument_id}:
            found += self.directory.differences_in(state, ids)
        timetable = self.directory.market.timetable
        change = inputs.PhaseChange(hours.day_of(timetable.hours, now), timetable.phase_at(now))
        if (change.day, change.phase) != (state.day, state.phase):
            found.append(change)
        if cancelled := [one.cancelled_trade_id for one in pending if one.cancelled_trade_id]:
            found += changes.cancellations(cancelled)
        return found

    def step(self, messages: Sequence[inputs.Message]) -> Committed:
        clock.forget()
        # The journal's time never runs backwards, even if the machine's does.
        now = max(clock.now(), self.position.at)
        pending = list(PendingChange.objects.filter(market_id=self.market))
        context = self._context(now, pending)
        if not (context or messages or pending):
            return Committed()
        at, day = journal.stamp(now), self.engine.state.day
        for item in context:
            self.engine.apply(item, at)
        done = Committed([self.engine.apply(message, at) for message in messages], self.engine.take_output())
        self._since_snapshot += sum(len(message.commands) for message in messages)
        batch = JournalBatch(
            market_id=self.market,
            number=self.position.batch + 1,
            day=self.engine.state.day,
            at=now,
            format=journal.FORMAT,
            inputs=journal.pack([*context, *messages]),
        )
        batch.digest = journal.seal(self.position.digest, batch)
        with audit.audited():
            self._move_head(batch.number, snapshot=batch.day != day or self._since_snapshot >= SNAPSHOT_EVERY)
            batch.save(force_insert=True)
            self._store_trades(done.output, batch)
            done.feeds = self._store_events(done.output)
            if pending:
                self._clear(pending)
        self.position.advance(batch)
        return done

    def _clear(self, pending: Sequence[PendingChange]) -> None:
        PendingChange.objects.filter(pk__in=[one.pk for one in pending]).delete()
        if seen := [one.recheck_after for one in pending if one.recheck_after is not None]:
            services.follow_terms(Trade.objects.filter(market_id=self.market, number__gt=min(seen)))

    def confirm_in_office(self) -> None:
        if not JournalHead.objects.filter(market_id=self.market, epoch=self.epoch).exists():
            raise Deposed(self.market)

    def _move_head(self, number: int, *, snapshot: bool) -> None:
        fields: dict[str, object] = {"batch": number}
        if snapshot:
            self._since_snapshot = 0
            fields |= {
                "snapshot": journal.pack(self.engine.state),
                "snapshot_format": journal.SNAPSHOT_FORMAT,
                "snapshot_batch": number,
            }
        if not JournalHead.objects.filter(market_id=self.market, epoch=self.epoch).update(**fields):
            raise Deposed(self.market)

    def _store_trades(self, output: Output, batch: JournalBatch) -> None:
        if not output.fills:
            return
        directory = self.directory
        trades = Trade.objects.bulk_create(
            Trade(
                market_id=self.market,
                rulebook_version=directory.market.rulebook_version,
                number=fill.number,
                batch=batch.number,
                instrument_id=directory.instrument_ids[fill.isin],
                price=prices.to_decimal(fill.price),
                size=fill.size,
                executed_at=batch.at,
                buyer_id=directory.firm_ids[fill.buyer],
                seller_id=directory.firm_ids[fill.seller],
                buyer_trader_id=fill.buyer_trader,
                seller_trader_id=fill.seller_trader,
                aggressor=Side.BUY if fill.buyer_aggressed else Side.SELL,
                grey_market=self.engine.state.books[fill.isin].listing.grey_market,
                **vars(directory.valuer(fill.isin, batch.day).at(prices.to_decimal(fill.price), fill.size)),
            )
            for fill in output.fills
        )
        ids = {trade.number: trade.pk for trade in trades}
        for told in output.events.values():
            for event in told:
                if isinstance(event, events.Traded):
                    event.trade = ids[event.trade]

    def _store_events(self, output: Output) -> dict[str, Feed]:
        feeds = {
            firm: Feed(told[0].seq, told[-1].seq, msgspec.json.encode(told))
            for firm, told in output.events.items()
        }
        FirmEvents.objects.bulk_create(
            feed.row(self.market, firm, run.first, run.last, run.events) for firm, run in feeds.items()
        )
        return feeds

    def events_of(self, firm: str, answer: Answer, done: Committed) -> Sequence[events.Event | msgspec.Raw]:
        if answer.repeated:
            return feed.after(self.market, firm, answer.first - 1, limit=answer.last - answer.first + 1)
        told = done.output.events[firm]
        return told[answer.first - told[0].seq : answer.last - told[0].seq + 1]
