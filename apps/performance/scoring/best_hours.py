"""One maker's time in one bond: what counts of it, and its best hours."""

from fractions import Fraction
from typing import NamedTuple

from apps.markets.rulebook.quoting import Quoting
from apps.performance.scoring.results import Duty, Limit
from apps.performance.scoring.tally import MINUTE, Quoted, Shape, is_comparable
from apps.trading.engine.prices import SCALE

# A cent of price, or a basis point of yield, in the engine's units.
UNIT = SCALE // 100
# Spread, the smaller size negated, and time, so that they sort best first.
Cell = tuple[int, int, int]


class Measure(NamedTuple):
    cells: list[Cell]
    two_way: int
    sized: int
    quoted: int
    # How long the best hours are, when there is that much time.
    span: int
    average_spread: Fraction | None = None
    bid_size: int | None = None
    ask_size: int | None = None
    best_spread: Fraction | None = None
    best_size: Fraction | None = None


def table_limit(duty: Duty) -> Limit:
    strict = duty.table.strictly_under
    return (
        Limit()
        if duty.spread is None
        else Limit(Fraction(duty.spread), bool(strict and strict.value), "table")
    )


def target(minutes: int, duty: Duty) -> int:
    return int(minutes * MINUTE * duty.share)


class Sieve:
    """Which quotes count at all."""

    def __init__(self, rules: Quoting, duty: Duty) -> None:
        self.percent = rules.comparable_percent.value if rules.comparable_percent else 0
        self.least = duty.min_size if rules.size_of.value == "each quote" else 0
        limit = table_limit(duty) if duty.table.judged.value == "throughout" else Limit()
        self.widest = None if limit.value is None else int(limit.value * UNIT) - limit.strict

    def is_sized(self, shape: Shape) -> bool:
        bid, ask = shape.bid_size, shape.ask_size
        return bid >= self.least <= ask and (not self.percent or is_comparable(bid, ask, self.percent))

    def is_tight(self, shape: Shape) -> bool:
        return self.widest is None or shape.spread <= self.widest


def measure(rules: Quoting, duty: Duty, line: Quoted | None, span: int = 0) -> Measure:
    """The best hours are the usual ones, unless `span` shortens them."""
    span, sieve = span or rules.commitments.minutes.value * MINUTE, Sieve(rules, duty)
    cells: list[Cell] = []
    two_way = sized = quoted = spreads = bids = asks = 0
    for shape, time in line.times.items() if line else ():
        two_way += time
        if sieve.is_sized(shape):
            sized += time
            if sieve.is_tight(shape):
                cells.append((shape.spread, -min(shape.bid_size, shape.ask_size), time))
                quoted += time
                spreads += shape.spread * time
                bids += shape.bid_size * time
                asks += shape.ask_size * time
    if not quoted:
        return Measure(cells, two_way, sized, 0, span)
    cells.sort()
    best = best_of(cells, span)
    length = min(quoted, span)
    return Measure(
        cells,
        two_way,
        sized,
        quoted,
        span,
        Fraction(spreads, quoted * UNIT),
        round(Fraction(bids, quoted)),
        round(Fraction(asks, quoted)),
        Fraction(sum(spread * time for spread, _, time in best), length * UNIT),
        Fraction(-sum(size * time for _, size, time in best), length),
    )


def best_of(cells: list[Cell], span: int) -> list[Cell]:
    best = []
    for spread, size, time in cells:
        if span <= 0:
            break
        best.append((spread, size, min(time, span)))
        span -= time
    return best


def time_within(cells: list[Cell], limit: Limit, min_size: int) -> int:
    """The most time of full size whose average spread passes."""
    total, room = 0, Fraction(0)
    for spread, size, time in cells:
        if -size < min_size:
            continue
        excess = Fraction(0) if limit.value is None else spread - limit.value * UNIT
        if excess * time > room or (limit.strict and excess * time == room):
            return total + (max(int(room / excess) - limit.strict, 0) if excess else 0)
        total, room = total + time, room - excess * time
    return total
