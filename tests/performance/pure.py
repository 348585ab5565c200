"""A bond's day under a shipped rulebook, with no database."""

from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import partial

from apps.core.calendars import Calendar
from apps.instruments import conventions
from apps.markets import hours, rulebook
from apps.performance.scoring import results
from apps.performance.scoring.day import BondDay
from apps.performance.scoring.tally import Tally, Window
from tests.trading.pure import DAY, at, units
from tests.world import M

HOUR = 3_600_000_000
_USUAL = {"FR": "OAT", "BE": "OLO", "FI": "RFG", "DK": "DKB", "EBM": "GOV"}


class Bench:
    """By default a benchmark with five years to run, and a coupon of 3% that falls on its settlement day."""

    def __init__(self, market, code=None, maturity="2031-03-04", category="benchmark", day=DAY):
        self.rulebook, self.day, code = rulebook.shipped(market, day), day, code or _USUAL[market]
        terms, maturity = self.rulebook.instruments.classes[code], date.fromisoformat(maturity)
        in_yield, tick = terms.quoting(pays_coupons=True)
        security = conventions.Bond(
            bond_class=code, maturity=maturity, coupon=None if in_yield else Decimal(3)
        )
        value = partial(results.value_at, security, Calendar("TARGET").add(day, 2))
        self.bond = results.Bond("X", "X", "", code, category, maturity, in_yield, tick, value)
        self.duty = results.duty_in(self.rulebook, self.bond, day)
        self.tally = Tally(self.rulebook, Window.of(self.rulebook, hours.Timetable(self.rulebook.hours), day))
        self.duties = {}

    def quote(self, firm, spread, start="07:30", until=None, size=10, ask_size=None):
        """`spread` is in cents or basis points, around 100."""
        half = units(spread) // 200 * (-1 if self.bond.in_yield else 1)
        sizes = int(size * M), int((ask_size or size) * M)
        self.duties.setdefault(firm, self.duty)
        self.tally.add(
            firm, "X", (at(start, self.day), units(100) - half, sizes[0], units(100) + half, sizes[1])
        )
        if until:
            self.tally.add(firm, "X", (at(until, self.day), 0, 0, 0, 0))
        return self

    def makers(self, *spreads, **more):
        for number, spread in enumerate(spreads):
            self.quote(f"M{number}", spread, **more)
        return self

    def change(self, firm, **terms):
        self.duties[firm] = self.duty._replace(**terms)
        return self

    def until(self, time="23:00", **more):
        tally = Tally(
            self.rulebook, Window(self.tally.start, self.tally.visible, self.tally.end), self.tally.pack
        )
        return BondDay(
            self.rulebook.quoting, self.bond, self.duties, tally.take("X", at(time, self.day)), **more
        )

    def line(self, firm="M0", **more):
        return self.until(**more).line(firm)

    def limits(self):
        line = self.line()
        return tuple(one and one.limit.value for one in (line.commitments, line.strategy))


def exactly(*texts):
    return tuple(map(Fraction, texts))
