"""The MTSAM specification's test of an erroneous trade, against the book's own recent spreads."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from apps.cancellations.fair_value import Verdict


@dataclass(frozen=True)
class Finding:
    average: Decimal
    lower: Decimal
    upper: Decimal
    verdict: Verdict


def assess(
    spreads: Sequence[Decimal], *, mid: Decimal, price: Decimal, buys: bool, in_yield: bool, factor: Decimal
) -> Finding:
    """`buys` is the requester's side. A trade on a limit is not beyond it."""
    total = sum(spreads, Decimal(0))
    loss = price - mid if buys != in_yield else mid - price
    beyond = Fraction(loss) * len(spreads) > Fraction(factor) * Fraction(total)
    reach = factor * total / len(spreads)
    return Finding(
        total / len(spreads), mid - reach, mid + reach, Verdict.CANCEL if beyond else Verdict.STANDS
    )
