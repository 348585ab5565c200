"""Price, yield, accrued interest and cash. Prices are clean and per 100; yields are in percent."""

from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from apps.core.errors import Invalid
from apps.instruments import quantlib
from apps.instruments.conventions import Bond
from apps.instruments.coupons import PAR, Position, position

DECIMALS = 10
LOWEST_YIELD, HIGHEST_YIELD = -99, 1000
HIGHEST_PRICE = 100_000
_BASIS_POINT = Fraction(1, 10_000)


class Valuation(NamedTuple):
    price: Decimal
    yield_: Decimal
    accrued: Decimal


class CashFlow(NamedTuple):
    day: date
    amount: Decimal


def from_price(bond: Bond, settle: date, price: Decimal) -> Valuation:
    held = position(bond, settle)
    clean = _checked_price(price)
    rate = _rate(bond, held, clean + held.accrued)
    if rate is None or not LOWEST_YIELD <= rate * 100 <= HIGHEST_YIELD:
        cause = f"No yield from {LOWEST_YIELD}% to {HIGHEST_YIELD}% gives the price {price}."
        raise Invalid(cause, field="price")
    return Valuation(_rounded(clean), _rounded(rate * 100), _rounded(held.accrued))


def from_yield(bond: Bond, settle: date, yield_: Decimal) -> Valuation:
    held = position(bond, settle)
    clean = _clean_price(bond, held, yield_)
    return Valuation(_rounded(clean), _rounded(Fraction(yield_)), _rounded(held.accrued))


def accrued_interest(bond: Bond, settle: date) -> Decimal:
    return _rounded(position(bond, settle).accrued)


def basis_point_value(bond: Bond, settle: date, yield_: Decimal) -> Decimal:
    """The fall in price from half a basis point below the yield to half a basis point above it."""
    held = position(bond, settle)
    _clean_price(bond, held, yield_)
    rate, step = Fraction(yield_) / 100, _BASIS_POINT / 2
    return _rounded(_dirty_price(bond, held, rate - step) - _dirty_price(bond, held, rate + step))


def cash_flows(bond: Bond, settle: date) -> list[CashFlow]:
    """What the buyer receives per 100, the last with the principal. Dates are not moved off closed days."""
    return [CashFlow(payment.day, _rounded(payment.amount)) for payment in position(bond, settle).payments]


def cash_amount(
    bond: Bond,
    settle: date,
    *,
    nominal: int,
    price: Decimal,
    in_yield: bool = False,
    index_ratio: Decimal | None = None,
) -> Decimal:
    """What the buyer pays, interest included. With `in_yield`, `price` is a yield."""
    if nominal <= 0:
        raise Invalid(f"The nominal ({nominal}) must be above zero.", field="nominal")
    held = position(bond, settle)
    clean = _clean_price(bond, held, price) if in_yield else _checked_price(price)
    return _rounded(nominal * (clean + held.accrued) / PAR * _scale(bond, index_ratio), 2)


def _dirty_price(bond: Bond, held: Position, rate: Fraction) -> Fraction:
    """Zero where the formula has no answer."""
    years = held.payments[-1].years
    match bond.convention.formula:
        case "simple":
            return PAR / growth if (growth := 1 + rate * years) > 0 else Fraction(0)
        case "discount":
            return PAR * (1 - rate * years)
        case "compound":
            compounding = bond.convention.compounding
            return Fraction(quantlib.present_value(_floats(held), float(rate), compounding=compounding))


def _rate(bond: Bond, held: Position, dirty: Fraction) -> Fraction | None:
    years = held.payments[-1].years
    match bond.convention.formula:
        case "simple":
            return (PAR / dirty - 1) / years
        case "discount":
            return (1 - dirty / PAR) / years
        case "compound":
            rate = quantlib.implied_rate(
                _floats(held),
                float(dirty),
                compounding=bond.convention.compounding,
                lowest=LOWEST_YIELD / 100,
                highest=HIGHEST_YIELD / 100,
            )
            return None if rate is None else Fraction(rate)


def _floats(held: Position) -> quantlib.Payments:
    return [(float(payment.years), float(payment.amount)) for payment in held.payments]


def _clean_price(bond: Bond, held: Position, yield_: Decimal) -> Fraction:
    if not (yield_.is_finite() and LOWEST_YIELD <= yield_ <= HIGHEST_YIELD):
        raise Invalid(
            f"The yield ({yield_}) must be from {LOWEST_YIELD}% to {HIGHEST_YIELD}%.", field="yield"
        )
    clean = _dirty_price(bond, held, Fraction(yield_) / 100) - held.accrued
    if not 0 < _rounded(clean) <= HIGHEST_PRICE:
        cause = f"The yield {yield_} gives no price above zero and up to {HIGHEST_PRICE:,}."
        raise Invalid(cause, field="yield")
    return clean


def _checked_price(price: Decimal) -> Fraction:
    if not (price.is_finite() and Decimal(f"1E-{DECIMALS}") <= price <= HIGHEST_PRICE):
        raise Invalid(
            f"The price ({price}) must be above zero, and at most {HIGHEST_PRICE:,}.", field="price"
        )
    return Fraction(price)


def _scale(bond: Bond, index_ratio: Decimal | None) -> Fraction:
    if bond.convention.indexed == (index_ratio is None):
        verb = "needs an" if bond.convention.indexed else "takes no"
        raise Invalid(f"Cash in class {bond.bond_class} {verb} index ratio.", field="index_ratio")
    if index_ratio is None:
        return Fraction(1)
    if not (index_ratio.is_finite() and index_ratio > 0):
        raise Invalid(f"The index ratio ({index_ratio}) must be above zero.", field="index_ratio")
    return Fraction(index_ratio)


def _rounded(value: Fraction, decimals: int = DECIMALS) -> Decimal:
    """Halves go away from zero, whatever the caller's decimal context."""
    units = int(abs(value) * 10**decimals + Fraction(1, 2))
    return Decimal(f"{-units if value < 0 else units}E-{decimals}")
