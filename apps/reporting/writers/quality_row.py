"""RTS 27's Tables 3, 4 and 6 to 8, for one bond on one day. Its trades are those that stand."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from fractions import Fraction

from apps.core import xml
from apps.reporting.flow.summing import TIMES, Summary
from apps.reporting.models import Flag
from apps.reporting.thresholds import Thresholds
from apps.reporting.writers.job import decimal
from apps.trading.engine import prices
from apps.trading.models import Trade

Cells = Iterator[tuple[str, object]]
_WINDOW = timedelta(minutes=2)
_SYSTEMS = {Trade.Kind.MID.value: "mid-price", Trade.Kind.REGISTERED.value: "trade registration"}


def mean(values: Iterable[Decimal | Fraction | int]) -> Fraction | None:
    found = [Fraction(one) for one in values]
    return sum(found, Fraction()) / len(found) if found else None


def _median(counts: dict[int, int]) -> Fraction | None:
    total, passed, middle = sum(counts.values()), 0, []
    for size in sorted(counts):
        middle += [
            size for place in ((total - 1) // 2, total // 2) if passed <= place < passed + counts[size]
        ]
        passed += counts[size]
    return mean(middle)


def value_of(trades: Iterable[Trade]) -> Decimal | None:
    """Without accrued interest (Article 4). None if a trade cannot be valued yet."""
    total = Decimal(0)
    for one in trades:
        if one.clean_price is None or one.missing:
            return None
        total += one.clean_price * one.size * (one.index_ratio or 1) / 100
    return total


def _price(units: int | None) -> str:
    return "" if units is None else prices.text(units, 2)


def _in_units(value: Fraction | None) -> str:
    return decimal(None if value is None else value / prices.SCALE, 6)


def _at(minute: int) -> str:
    return "{:02}{:02}".format(*divmod(minute, 60))


def _size_range(size: int, known: Thresholds) -> int | None:
    if known.post_trade_ssti is None or known.post_trade_lis is None:
        return None
    return 1 + (size > known.post_trade_ssti) + (size > known.post_trade_lis)


def _table_3(day: date, trades: Sequence[Trade], book: Summary, known: Thresholds) -> Cells:
    starts = [datetime.combine(day, time(*divmod(minute, 60)), UTC) for minute in TIMES]
    for minute, start, following in zip(TIMES, starts, [*starts[1:], None], strict=True):
        for size_range in (1, 2, 3):
            later = [
                one
                for one in trades
                if start <= one.executed_at
                and not (following and following <= one.executed_at)
                and _size_range(one.size, known) == size_range
            ]
            soon = [one for one in later if one.executed_at < start + _WINDOW]
            first = None if soon else next(iter(later), None)
            bid, ask = book.best_before.get(first.number, (None, None)) if first else (None, None)
            cells = {
                "average_price": decimal(mean(one.price for one in soon), 6),
                "value": decimal(value_of(soon), 2) if soon else "",
                "first_price": first and f"{first.price.normalize():f}",
                "first_time": first and xml.text(first.executed_at),
                "first_size": first and first.size,
                "first_system": first and _SYSTEMS.get(first.kind, "continuous order book"),
                "first_mode": first
                and ("out of the book" if first.kind == Trade.Kind.REGISTERED else "continuous trading"),
                "first_bid": _price(bid),
                "first_offer": _price(ask),
            }
            yield from (
                (f"t3_{_at(minute)}_range{size_range}_{name}", value) for name, value in cells.items()
            )


def _table_4(trades: Sequence[Trade]) -> Cells:
    volume, paid = sum(one.size for one in trades), [one.price for one in trades]
    yield "t4_average_price", decimal(mean(paid), 6)
    yield (
        "t4_weighted_price",
        decimal(
            sum(Fraction(one.price) * one.size for one in trades) / Fraction(volume) if volume else None, 6
        ),
    )
    yield "t4_highest_price", decimal(max(paid, default=None), 6)
    yield "t4_lowest_price", decimal(min(paid, default=None), 6)


def _table_6(trades: Sequence[Trade], book: Summary, makers: int) -> Cells:
    yield "t6_orders", sum(book.sizes.values())
    yield "t6_transactions", len(trades)
    yield "t6_value", decimal(value_of(trades), 2)
    yield "t6_orders_cancelled", book.cancelled
    yield "t6_orders_modified", book.modified
    yield "t6_median_transaction", decimal(_median(Counter(one.size for one in trades)), 0)
    yield "t6_median_order", decimal(_median(book.sizes), 0)
    yield "t6_market_makers", makers


def _table_7(book: Summary) -> Cells:
    for minute in TIMES:
        look = book.looks.get(minute)
        cells = (
            (_price(look.bid), _price(look.ask), look.bid_size, look.ask_size, look.near)
            if look
            else ("",) * 5
        )
        names = (f"t7_{_at(minute)}_{name}" for name in ("bid", "offer", "bid_size", "offer_size", "depth"))
        yield from zip(names, cells, strict=True)


def _table_8(trades: Sequence[Trade], book: Summary, known: Thresholds) -> Cells:
    bests = ((one, *book.best_before.get(one.number, (None, None))) for one in trades)
    paid = (
        abs(2 * prices.to_units(one.price) - bid - ask)
        for one, bid, ask in bests
        if bid is not None and ask is not None
    )
    yield "t8_effective_spread", _in_units(mean(paid))
    yield "t8_volume_at_best", decimal(book.mean(book.at_best), 0)
    yield "t8_spread", _in_units(book.mean_spread)
    yield "t8_cancelled_at_best", book.cancelled_at_best
    yield "t8_modified_at_best", book.modified_at_best
    yield "t8_depth", decimal(book.mean(book.near), 0)
    yield "t8_mean_aggressive_ms", ""
    yield "t8_median_aggressive_ms", ""
    yield "t8_mean_passive_ms", decimal(Fraction(book.waited, 1_000 * book.waits) if book.waits else None, 0)
    yield "t8_fill_or_kill_failed", book.killed
    yield "t8_immediate_unfilled", book.unfilled
    for name, flag in (("large_in_scale", Flag.LARGE_IN_SCALE), ("other_waiver", Flag.ILLIQUID)):
        waived = [one for one in trades if known.waiver(one.kind, one.size) == flag]
        yield f"t8_{name}_transactions", len(waived)
        yield f"t8_{name}_value", decimal(value_of(waived), 2)
    for name, spells in (
        ("interruptions", book.halts),
        ("suspensions", book.suspensions),
        ("unquoted_periods", book.unquoted),
    ):
        yield f"t8_{name}", len(spells)
        yield f"t8_{name}_minutes", decimal(mean(spells), 1)
    yield "t8_suspension_nature", "by the market" if book.suspensions else ""
    yield "t8_quote_presence_percent", decimal(book.mean(100 * book.quoted_minutes), 2)


def cells(
    day: date, trades: Sequence[Trade], book: Summary, known: Thresholds, makers: int
) -> dict[str, object]:
    tables = (
        _table_3(day, trades, book, known),
        _table_4(trades),
        _table_6(trades, book, makers),
        _table_7(book),
        _table_8(trades, book, known),
    )
    return {name: value for table in tables for name, value in table}
