"""What a bond has accrued and has still to pay, per 100 of nominal.

The figures are exact fractions, because a float could round a half cent the wrong way.
"""

from datetime import date
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from apps.core.errors import Invalid
from apps.instruments import quantlib
from apps.instruments.conventions import Bond

PAR = 100
MONEY_MARKET_YEAR = 360


class Payment(NamedTuple):
    day: date
    years: Fraction
    amount: Fraction


class Position(NamedTuple):
    accrued: Fraction
    payments: list[Payment]


@lru_cache(maxsize=2_048)
def position(bond: Bond, settle: date) -> Position:
    """A coupon that falls on the settlement date goes to the seller."""
    _check_dates(bond, settle)
    if bond.convention.formula != "compound":
        years = Fraction((bond.maturity - settle).days, MONEY_MARKET_YEAR)
        return Position(Fraction(0), [Payment(bond.maturity, years, Fraction(PAR))])

    frequency = bond.periods_a_year
    dates, first_coupon = _schedule(bond, settle)

    accrued = owed = years = Fraction(0)
    payments = []
    # ICMA measures an odd first coupon in the regular periods that it overlaps.
    for opens, closes in pairwise(dates):
        if closes <= settle and closes >= first_coupon:
            owed = Fraction(0)
            continue
        year = (closes - opens).days * frequency
        daily = Fraction(bond.coupon or 0) / (
            MONEY_MARKET_YEAR if bond.convention.day_count == "ACT/360" else year
        )
        starts = max(opens, bond.issue_date or opens)
        if opens <= settle < closes:
            accrued = owed + daily * (settle - starts).days
        owed += daily * (closes - starts).days
        if closes > settle:
            years += Fraction((closes - max(opens, settle)).days, year)
        if closes >= first_coupon:
            if amount := owed + (PAR if closes == bond.maturity else 0):
                payments.append(Payment(closes, years, amount))
            owed = Fraction(0)
    return Position(accrued, payments)


def _schedule(bond: Bond, settle: date) -> tuple[list[date], date]:
    dates = quantlib.regular_dates(
        bond.issue_date or settle,
        bond.maturity,
        frequency=bond.periods_a_year,
        end_of_month=bond.convention.end_of_month,
    )
    first_coupon = bond.first_coupon or dates[1]
    if first_coupon not in dates:
        nearest = min(dates[1:], key=lambda day: abs(day - first_coupon))
        cause = f"The first coupon ({first_coupon}) is out of step with maturity. The nearest is {nearest}."
        raise Invalid(cause, field="first_coupon")
    return dates, first_coupon


def check(bond: Bond, settle: date) -> None:
    """Refuses what `position` would refuse, at a fraction of its cost."""
    _check_dates(bond, settle)
    if bond.first_coupon:
        _schedule(bond, settle)


def period(bond: Bond, day: date) -> tuple[date, date]:
    """The coupon period that holds the day: its first day, and the day when its coupon is paid."""
    _check_dates(bond, day)
    dates, first_coupon = _schedule(bond, day)
    starts = [bond.issue_date or dates[0], *(one for one in dates if one >= first_coupon)]
    return next((opens, closes) for opens, closes in pairwise(starts) if day < closes)


def _check_dates(bond: Bond, settle: date) -> None:
    for field, day in (("settle", settle), ("maturity", bond.maturity), ("issue_date", bond.issue_date)):
        if day and day.year not in quantlib.YEARS:
            cause = f"The {field} ({day}) must be in the years {quantlib.YEARS[0]} to {quantlib.YEARS[-1]}."
            raise Invalid(cause, field=field)
    if settle >= bond.maturity:
        raise Invalid(f"Settlement ({settle}) must be before maturity ({bond.maturity}).", field="settle")
    if bond.issue_date and settle < bond.issue_date:
        raise Invalid(f"Settlement ({settle}) is before interest starts ({bond.issue_date}).", field="settle")
