"""One maker's day in one bond, minute by minute, and its picture."""

from datetime import datetime
from fractions import Fraction
from functools import partial
from itertools import groupby
from typing import Any, Literal, NamedTuple

from django.utils import timezone

from apps.core import charts
from apps.performance import reading, words
from apps.performance.models import ScoringDay
from apps.performance.scoring import best_hours
from apps.performance.scoring.results import Duty, Line
from apps.performance.scoring.tally import MINUTE, Shape, Tally, Window
from apps.trading.engine import prices

_HOUR = 60 * MINUTE


class Run(NamedTuple):
    at: datetime
    minutes: int
    spread: Fraction
    bid_size: int
    ask_size: int
    kind: Literal["best", "counted", "uncounted"]


def runs(day: ScoringDay, firm: str, line: Line, until: datetime | None = None) -> list[Run]:
    rules, window = day.rules.quoting, Window(*day.journal.window)
    tally = Tally(day.rules, window, partial(reading.stored_tally, day))
    quoted = tally.take(line.isin, prices.stamp(until) if until else window.end).get(firm)
    if quoted is None:
        return []
    table = next(
        one for one in rules.tables.values() if (one.segment, one.judged.value) == (line.segment, line.judged)
    )
    sieve = best_hours.Sieve(rules, Duty(table, line.category, line.bucket, line.min_size, line.table_spread))
    counted = sorted(
        (shape.spread, -min(shape.bid_size, shape.ask_size), minute)
        for minute, shape in enumerate(quoted.samples)
        if shape and sieve.is_sized(shape) and sieve.is_tight(shape)
    )
    best = round((line.commitments.target or line.usual_target) / MINUTE)
    kinds: dict[int, Any] = {
        minute: "best" if place < best else "counted" for place, (*_, minute) in enumerate(counted)
    }

    def alike(sample: tuple[int, Shape | None]) -> tuple[Shape | None, Any]:
        return sample[1], kinds.get(sample[0], "uncounted")

    found = []
    for (shape, kind), samples in groupby(enumerate(quoted.samples), alike):
        minutes = [minute for minute, _ in samples]
        if shape:
            at = prices.moment(window.start + minutes[0] * MINUTE)
            found.append(
                Run(
                    at,
                    len(minutes),
                    Fraction(shape.spread, best_hours.UNIT),
                    shape.bid_size,
                    shape.ask_size,
                    kind,
                )
            )
    return found


def picture(day: ScoringDay, line: Line, found: list[Run]) -> dict[str, Any]:
    window, limit = Window(*day.journal.window), line.tier.limit.value
    spreads = sorted(float(one.spread) for one in found for _ in range(one.minutes))
    # A few very wide minutes would flatten the rest, so they are drawn at the top edge.
    usual = spreads[len(spreads) * 9 // 10] if spreads else 0
    top = max(float(limit or 0) * 1.25, min(spreads[-1], 2 * usual) if spreads else 0, 1)
    frame = charts.Frame((window.start, window.end), charts.round_ticks(0, top))

    def bar(run: Run) -> dict[str, object]:
        start = prices.stamp(run.at)
        left, right = (float(frame.x(min(at, window.end))) for at in (start, start + run.minutes * MINUTE))
        y = frame.y(min(float(run.spread), frame.y_ticks[-1][0]))
        span = f"{timezone.localtime(run.at):%H:%M}, {run.minutes} min"
        title = (
            f"{span}: {words.spread(run.spread, line.in_yield)}, {words.size(run.bid_size)} × "
            f"{words.size(run.ask_size)}"
        )
        height = float(frame.y(0)) - float(y)
        return {
            "x": f"{left:.1f}",
            "width": f"{right - left:.1f}",
            "y": y,
            "height": f"{height:.1f}",
            "kind": run.kind,
            "title": title,
        }

    hours = range(-(-window.start // _HOUR) * _HOUR, window.end + 1, _HOUR)
    return frame.axes([(at, f"{timezone.localtime(prices.moment(at)):%H:%M}") for at in hours]) | {
        "bars": [bar(one) for one in found],
        "limit": None if limit is None else frame.y(float(limit)),
    }
