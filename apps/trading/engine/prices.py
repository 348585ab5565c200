"""Prices and yields are integers of 10^-8, which also holds 1/256 exactly.

Times are microseconds since 1970.
"""

from datetime import UTC, datetime, timedelta
from decimal import Decimal
from functools import lru_cache

DECIMALS = 8
SCALE = 10**DECIMALS
SECOND = 1_000_000
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
MICROSECOND = timedelta(microseconds=1)


def stamp(when: datetime) -> int:
    return (when - EPOCH) // MICROSECOND


def moment(at: int) -> datetime:
    return EPOCH + at * MICROSECOND


def to_units(price: Decimal) -> int:
    return int(price.scaleb(DECIMALS))


def to_decimal(units: int) -> Decimal:
    return Decimal(units).scaleb(-DECIMALS)


@lru_cache(maxsize=8_192)
def text(units: int, decimals: int) -> str:
    """At least that many decimals, and never rounded."""
    whole, fraction = divmod(abs(units), SCALE)
    digits = f"{fraction:0{DECIMALS}d}".rstrip("0").ljust(decimals, "0")
    return f"{'-' if units < 0 else ''}{whole}.{digits}"


def average(value: int, size: int, decimals: int) -> int:
    """`value` over `size`, rounded to that many decimals, halves away from zero."""
    step = 10 ** max(DECIMALS - decimals, 0)
    steps = (2 * abs(value) + size * step) // (2 * size * step)
    return steps * step * (-1 if value < 0 else 1)
