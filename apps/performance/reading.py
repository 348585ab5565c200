"""Reads a day's journal into tallies, from wherever the last reading stopped."""

import time
import zlib
from datetime import date, datetime
from functools import partial

import msgspec
from django.db import transaction

from apps.markets.models import Market
from apps.markets.rulebook import Phase
from apps.performance.models import BondTally, DayJournal, ScoringDay
from apps.performance.scoring.following import Drain, Follower, Watch
from apps.performance.scoring.tally import Tally, Window
from apps.trading import changes, journal
from apps.trading.engine import inputs, prices
from apps.trading.journal import head
from apps.trading.models import JournalBatch, PendingChange

# A longer reading is saved and taken up again, well within the task's own limit.
_LONGEST_SECONDS = 240


def close_of(market: Market, day: date) -> datetime:
    return market.timetable_on(day).starts(day)[Phase.CLOSED]


def has_passed(market: str, moment: datetime) -> bool:
    """The journal's time never runs backwards, so nothing earlier can be committed after that."""
    if JournalBatch.objects.filter(market_id=market, number=head(market), at__gte=moment).exists():
        return True
    # An engine that slept from before the open until after the close has no change of phase to write.
    if not PendingChange.objects.filter(market_id=market).exists():
        changes.send(market, inputs.Tick())
    return False


def watch_of(kept: DayJournal) -> Watch:
    return msgspec.msgpack.decode(zlib.decompress(kept.watch), type=Watch)


def stored_tally(day: ScoringDay, isin: str) -> bytes | None:
    return day.tallies.filter(isin=isin).values_list("data", flat=True).first()  # type: ignore[return-value]


def from_the_start(market: Market, day: date, drain: Drain) -> tuple[journal.Position, Follower]:
    last = head(market.pk)
    first_day = journal.first_day_from(market.pk, day)
    position = journal.position_after(
        market.pk, journal.numbers_on(market.pk, first_day)[0] - 1 if first_day else last
    )
    follower = Follower(position.engine, Watch(), drain)
    follower.begin(prices.stamp(market.eve_of(day)))
    return position, follower


def catch_up(day: ScoringDay) -> bool:
    """False if it stopped before the journal's end. Only the market's one sweep calls this."""
    market, stop_at = day.market, time.monotonic() + _LONGEST_SECONDS
    window, last = Window.of(day.rules, market.timetable_on(day.day), day.day), head(market.pk)
    kept = DayJournal.objects.filter(day=day).first()
    if kept and (
        kept.engine is None or kept.engine_format != journal.CHECKPOINT_FORMAT or kept.window != list(window)
    ):
        kept = None
    if kept and kept.batch == last:
        return True
    tally = Tally(day.rules, window, partial(stored_tally, day)) if kept else Tally(day.rules, window)
    if kept and kept.engine and kept.batch:
        position = journal.resume(market.pk, kept.batch, kept.engine)
        follower = Follower(position.engine, watch_of(kept), tally.add)
    else:
        position, follower = from_the_start(market, day.day, tally.add)
    is_done = True
    for items, at in journal.read(
        market.pk, position, max(last, position.batch), before=close_of(market, day.day)
    ):
        follower.apply(items, at)
        if time.monotonic() > stop_at:
            is_done = False
            break
    follower.finish()
    with transaction.atomic():
        if kept is None:
            day.tallies.all().delete()
        BondTally.objects.bulk_create(
            (
                BondTally(day=day, isin=isin, data=tally.pack(isin))
                for isin, makers in tally.bonds.items()
                if makers
            ),
            batch_size=50,
            update_conflicts=True,
            update_fields=["data"],
            unique_fields=["day", "isin"],
        )
        day.journal = DayJournal(
            day=day,
            batch=position.batch,
            engine=journal.pack(position.engine.state),
            engine_format=journal.CHECKPOINT_FORMAT,
            watch=journal.pack(follower.watch),
            window=list(window),
        )
        day.journal.save()
    return is_done
