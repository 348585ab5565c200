"""The best bid-offer spreads that are kept for the MTSAM cancellation test."""

from datetime import timedelta

import pytest

from apps.markets import hours
from apps.markets.rulebook import Phase
from apps.trading import terms
from apps.trading.engine import prices
from tests.trading.pure import DAY, RULEBOOKS, Desk, at, units
from tests.world import BILL, BOND, M, order, quote


class Day(Desk):
    def __init__(self, market="BE"):
        super().__init__(Phase.CLOSED, market)
        self.spreads = []
        self.move_to("08:00")

    def move_to(self, time, day=DAY):
        self.now, rules = at(time, day), RULEBOOKS[self.market]
        self.apply(terms.phase_of(rules, hours.Timetable(rules.hours), prices.moment(self.now)))
        self.spreads += [(one.isin, one.day, one.is_snapshot, one.value) for one in self.output.spreads]

    def show(self, firm, bid, ask, isin=BOND):
        self.send(firm, quote(isin, bid, ask, 10 * M))


def test_the_days_spread_is_weighted_by_the_open_time_that_had_both_sides():
    day = Day()
    day.show("A", "99.00", "99.90")
    day.move_to("08:15")
    day.show("A", "99.50", "99.60")
    day.move_to("09:15")
    day.show("B", "99.56", "99.70")
    day.move_to("12:15")
    day.show("A", "99.50", None)
    day.show("B", "99.56", None)
    day.move_to("17:30")
    # An hour at 10 cents, and three at 4.
    assert day.spreads == [(BOND, DAY, True, units("0.10")), (BOND, DAY, False, units("0.055"))]


@pytest.mark.parametrize(("changed_at", "spread"), [("08:59:59.999999", "0.004"), ("09:00", "0.01")])
def test_the_snapshot_is_of_the_book_as_nine_oclock_strikes(changed_at, spread):
    day = Day()
    day.move_to("08:15")
    day.show("A", "-0.100", "-0.110", BILL)
    day.move_to(changed_at)
    day.show("A", "-0.100", "-0.104", BILL)
    day.move_to("10:00")
    assert day.spreads == [(BILL, DAY, True, units(spread))]


def test_an_engine_that_missed_the_close_counts_only_up_to_it():
    day = Day()
    day.move_to("15:30")
    day.show("A", "99.50", "99.60")
    day.move_to("16:30")
    day.show("A", "99.50", "99.52")
    day.restart()
    day.move_to("08:20", DAY + timedelta(days=1))
    assert day.spreads == [(BOND, DAY, False, units("0.06"))]


def test_every_fill_keeps_the_mid_from_just_before_its_order():
    day = Day()
    day.move_to("10:00")
    day.show("A", "99.50", "99.54")
    day.show("B", "99.40", "99.80")
    day.send("C", order("buy", "99.80", size=20 * M))
    assert [fill.mid_before for fill in day.output.fills] == [units("99.52")] * 2


@pytest.mark.parametrize("market", ["FR", "EBM"])
def test_a_market_that_polls_keeps_none(market):
    day = Day(market)
    day.move_to("08:15")
    day.show("A", "99.50", "99.54")
    day.move_to("17:30")
    assert day.spreads == []
