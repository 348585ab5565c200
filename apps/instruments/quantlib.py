"""The only module that touches QuantLib: coupon dates, discounting and the search for a yield.

QuantLib is not thread-safe, so every call holds one lock. Nothing here reads its global evaluation date.
"""

import math
import sys
import threading
from collections.abc import Sequence
from datetime import date

import QuantLib as ql

# QuantLib's dates run from 1901 to 2199, and a schedule starts two years early.
YEARS = range(1903, 2199)

# Years from settlement, and the amount.
Payments = Sequence[tuple[float, float]]

_LOCK = threading.Lock()


def regular_dates(start: date, maturity: date, *, frequency: int, end_of_month: bool) -> list[date]:
    """Unadjusted coupon dates, counted back from maturity to the last one on or before `start`."""
    with _LOCK:
        schedule = ql.Schedule(
            ql.Date(1, 1, start.year - 2),
            ql.Date(maturity.day, maturity.month, maturity.year),
            ql.Period(12 // frequency, ql.Months),
            ql.NullCalendar(),
            ql.Unadjusted,
            ql.Unadjusted,
            ql.DateGeneration.Backward,
            end_of_month,
        )
        dates = [date(day.year(), day.month(), day.dayOfMonth()) for day in schedule.dates()]
    return dates[sum(day <= start for day in dates) - 1 :]


def present_value(payments: Payments, rate: float, *, compounding: int) -> float:
    with _LOCK:
        return _present_value(payments, rate, compounding)


def implied_rate(
    payments: Payments, value: float, *, compounding: int, lowest: float, highest: float
) -> float | None:
    """The rate at which the payments are worth `value`, if there is one within the bounds."""

    def gap(rate: float) -> float:
        # Across the bounds the value spans hundreds of orders of magnitude; its logarithm is nearly straight.
        return math.log(_present_value(payments, rate, compounding)) - math.log(value)

    with _LOCK:
        if not gap(lowest) >= 0 >= gap(highest):
            return None
        solver = ql.Brent()
        solver.setMaxEvaluations(500)
        return float(solver.solve(gap, 1e-15, (lowest + highest) / 2, lowest, highest))


def _present_value(payments: Payments, rate: float, compounding: int) -> float:
    # The day counter is required but idle, since the times are given in years.
    interest = ql.InterestRate(rate, ql.Actual365Fixed(), ql.Compounded, compounding)
    value: float = sum(amount * interest.discountFactor(years) for years, amount in payments)
    return min(max(value, sys.float_info.min), sys.float_info.max)
