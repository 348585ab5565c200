"""A maker's month, by the test that its rulebook picks."""

from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from msgspec import Struct

from apps.markets.rulebook.quoting import Quoting
from apps.performance.scoring.day import apart
from apps.performance.scoring.results import Line, Totals, mean


class Day(NamedTuple):
    totals: Totals
    lines: Sequence[Line]


class BondMonth(Struct, frozen=True):
    isin: str
    name: str
    issuer: str
    segment: str
    days: int
    days_met: int
    score: Fraction | None
    # Time that qualifies, against what the days add up to.
    earned: int
    needed: int
    # EBM 4.11.2: whether it pursued a strategy in this bond.
    counts: bool
    # None where the test is not made bond by bond.
    passes: bool | None


class SegmentMonth(Struct, frozen=True):
    name: str
    score: Fraction | None
    days: int
    bonds: int
    bonds_failed: int
    # None for one that is only reported.
    passes: bool | None
    least_bonds: int | None = None
    # EBM 4.11.1 forbids a strategy in a class that the maker has not notified.
    unnotified: bool = False


class Month(Struct, frozen=True):
    test: str
    score: Fraction | None
    days: int
    # None for a month in which it owed nothing.
    compliant: bool | None
    segments: list[SegmentMonth]
    bonds: list[BondMonth]


def _bond(rules: Quoting, lines: Sequence[Line]) -> BondMonth:
    months, last = rules.months, lines[-1]
    met = sum(line.score == 1 for line in lines)
    earned, needed = sum(line.quoted for line in lines), sum(line.commitments.target for line in lines)
    counts, passes = True, None
    if months.test.value == "strategy time":
        verdicts = [line.strategy or line.commitments for line in lines]
        earned, needed = sum(one.earned for one in verdicts), sum(one.target for one in verdicts)
        passes = earned >= needed
    elif months.test.value == "bonds by class" and months.strategy_days_percent:
        counts = 100 * met >= months.strategy_days_percent.value * len(lines)
        passes = earned >= needed if counts else None
    score = mean(line.score for line in lines if not line.extra)
    return BondMonth(
        last.isin,
        last.name,
        last.issuer,
        last.segment,
        len(lines),
        met,
        score,
        earned,
        needed,
        counts,
        passes,
    )


def _segment(rules: Quoting, name: str, days: Sequence[Day], bonds: Sequence[BondMonth]) -> SegmentMonth:
    months = rules.months
    scores = [day.totals.segments[name] for day in days if name in day.totals.segments]
    score, counted = mean(scores), sum(one.counts for one in bonds)
    failed = sum(one.passes is False for one in bonds)
    passes: bool | None = not failed
    least, unnotified = None, False
    if months.test.value == "average by segment" and months.pass_percent:
        passes = None if score is None else 100 * score >= months.pass_percent.value
    elif months.test.value == "bonds by class" and months.least_bonds:
        notified = any(name in day.totals.classes for day in days)
        least, unnotified = months.least_bonds.value.get(name, 1), bool(counted) and not notified
        passes = notified and counted >= least and not failed
    return SegmentMonth(
        name, score, len(scores), counted, failed, None if name in apart(rules) else passes, least, unnotified
    )


def of(rules: Quoting, days: Sequence[Day]) -> Month:
    """A day of relief is left out."""
    by_bond: dict[tuple[str, str], list[Line]] = defaultdict(list)
    notified = {name for day in days for name in day.totals.classes}
    for day in days:
        for line in day.lines:
            # A class that was notified for part of the month is judged on that part.
            if line.commitments.target and not (line.extra and line.segment in notified):
                by_bond[line.segment, line.isin].append(line)
    bonds = [_bond(rules, by_bond[key]) for key in sorted(by_bond)]
    names = {one.segment for one in bonds if one.counts} | notified
    order = {table.segment: place for place, table in reversed(list(enumerate(rules.tables.values())))}
    segments = [
        _segment(rules, name, days, [one for one in bonds if one.segment == name])
        for name in sorted(names, key=lambda name: (order.get(name, len(order)), name))
    ]
    verdicts = [one.passes for one in segments if one.passes is not None]
    scores = [day.totals.score for day in days if day.totals.score is not None]
    return Month(
        rules.months.test.value,
        mean(scores),
        len(scores),
        all(verdicts) if verdicts else None,
        segments,
        bonds,
    )
