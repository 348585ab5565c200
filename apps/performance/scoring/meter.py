"""Where a maker stands in a bond while the day is still running."""

from fractions import Fraction
from typing import Literal

from msgspec import Struct

from apps.performance.scoring import best_hours
from apps.performance.scoring.day import BondDay
from apps.performance.scoring.results import Line
from apps.performance.scoring.tally import MINUTE

Status = Literal["met", "earning", "not earning", "at risk", "missed", "relieved"]


class Reading(Struct, frozen=True):
    line: Line
    status: Status
    earned: int
    needed: int
    # How much longer it can go without earning.
    spare: int
    spread: Fraction | None
    size: int | None


def read(day: BondDay, firm: str, remaining: int, *, is_relieved_now: bool = False) -> Reading:
    line, duty, quoted = day.line(firm), day.duties[firm], day.quoted.get(firm)
    limit, target = line.tier.limit, line.tier.target
    passes = (
        line.best_spread is not None
        and limit.admits(line.best_spread)
        and (line.best_size or 0) >= duty.min_size
    )
    earned = min(
        line.quoted if passes else best_hours.time_within(day.measures[firm].cells, limit, duty.min_size),
        target,
    )
    shape, spread, size, is_earning = quoted.standing if quoted else None, None, None, False
    if shape:
        spread, size = Fraction(shape.spread, best_hours.UNIT), min(shape.bid_size, shape.ask_size)
        is_earning = (
            best_hours.Sieve(day.rules, duty).is_sized(shape)
            and size >= duty.min_size
            and limit.admits(spread)
        )
    spare = remaining - (target - earned)
    status: Status = "earning" if is_earning and spare >= 0 else "not earning"
    if not target or (is_relieved_now and earned < target):
        status = "relieved"
    elif earned == target:
        status = "met"
    elif line.quoted + remaining < target:
        # Time that was too wide is not lost yet, since tighter quotes can still bring its average down.
        status = "missed"
    elif status == "not earning" and spare <= day.rules.meter_warning_minutes.value * MINUTE:
        status = "at risk"
    return Reading(line, status, earned, target - earned, spare, spread, size)
