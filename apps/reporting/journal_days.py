"""Runs a day of a market's journal past a watcher, and keeps the sums of each day that has closed."""

from collections.abc import Iterator
from datetime import date, timedelta

import msgspec
from django.db import transaction
from django.db.models import Max

from apps.core import bulk, clock, locks
from apps.instruments.models import Instrument
from apps.markets.models import Market
from apps.performance.reading import close_of, has_passed
from apps.reporting.flow.orders import Flow, Watcher
from apps.reporting.flow.summing import Summer
from apps.reporting.models import BookDay, SummedDay
from apps.trading import journal
from apps.trading.engine import prices


def is_over(market: Market, day: date) -> bool:
    close = close_of(market, day)
    return close <= clock.now() and has_passed(market.pk, close)


def follow(market: Market, day: date, watcher: Watcher) -> Iterator[float]:
    """Gives the share that is done, after each batch."""
    over = is_over(market, day)
    if not (numbers := journal.numbers_on(market.pk, day)):
        return
    position = journal.position_after(market.pk, numbers[0] - 1)
    flow = Flow(position.engine, watcher)
    for items, at in journal.read(market.pk, position, numbers[-1]):
        flow.apply(items, at)
        yield (position.batch - numbers[0]) / len(numbers)
    if over:
        flow.close(prices.stamp(close_of(market, day)))


def _sum_up(market: Market, day: date) -> None:
    summer = Summer(prices.stamp(close_of(market, day)))
    for _share in follow(market, day, summer):
        pass
    listed = dict(Instrument.objects.filter(market=market).values_list("bond__isin", "pk"))
    rows = [
        BookDay(
            instrument_id=listed[isin],
            day=day,
            in_yield=summer.flow.state.books[isin].listing.in_yield,
            spread=None if one.mean_spread is None else prices.to_decimal(round(one.mean_spread)),
            depth=one.deep // (2 * one.minutes),
            details=msgspec.to_builtins(one, str_keys=True),
        )
        for isin, one in summer.finish().items()
    ]
    with transaction.atomic():
        locks.hold(f"summing {market.pk}")
        if SummedDay.objects.get_or_create(market=market, day=day)[1]:
            bulk.insert(rows)


def sum_up_next(market: Market) -> bool:
    """The earliest day after the last one done. False if there is none yet."""
    done = SummedDay.objects.filter(market=market).aggregate(last=Max("day", default=date.min))["last"]
    day = journal.first_day_from(market.pk, done + timedelta(days=1))
    # Staff can extend the hours even after the close, so it waits for midnight.
    if day is None or day >= market.today or not is_over(market, day):
        return False
    _sum_up(market, day)
    return True


def sum_up_until(market: Market, last: date) -> None:
    """In order, so that `sum_up_next` passes over none."""
    while not SummedDay.objects.filter(market=market, day__gte=last).exists() and sum_up_next(market):
        pass
