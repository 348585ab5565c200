"""A market's settlement rules over time. A trade settles by those of its own day."""

from datetime import date
from itertools import pairwise
from typing import NamedTuple

from apps.core.calendars import Calendar
from apps.markets.models import Market


class Cycle(NamedTuple):
    starts: date
    calendar: Calendar
    days: int
    grey_market: str

    def lag(self, own: int | None) -> int:
        return self.days if own is None else own


def _of(market: Market) -> list[Cycle]:
    """Oldest first, those still to come included."""
    if "cycles" not in market.memo:
        found: list[Cycle] = []
        # Of two versions with one date, only the later ever applies.
        by_day = {version.effective_from: version.rules for version in reversed(market.adopted_versions)}
        for day, rules in by_day.items():
            calendar = Calendar(rules.hours.calendar.value, market.settlement_calendar.closures)
            terms = (calendar, rules.settlement.days.value, rules.settlement.grey_market.value)
            if not found or found[-1][1:] != terms:
                found.append(Cycle(day if found else date.min, *terms))
        market.memo["cycles"] = found
    return market.memo["cycles"]


def on(market: Market, day: date) -> Cycle:
    return next(cycle for cycle in reversed(_of(market)) if cycle.starts <= day)


def last_trading_day(market: Market, maturity: date, own_days: int | None) -> date:
    """The eve of the first day whose trades could not settle before maturity."""
    reached = date.min
    for cycle, following in pairwise([*_of(market), None]):
        assert cycle is not None
        last = max(reached, cycle.calendar.add(maturity, -1 - cycle.lag(own_days)))
        if following is None or last < (reached := cycle.calendar.add(following.starts, -1)):
            break
    return last
