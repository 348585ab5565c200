"""A month's volume fills the tiers in order, and each part is charged at its own tier's rate."""

from collections.abc import Iterable, Sequence
from decimal import ROUND_HALF_UP, Decimal
from itertools import pairwise
from typing import NamedTuple

MILLION = 1_000_000
# A trade's id, and how much of it.
Part = tuple[int, int]


class Tier(NamedTuple):
    from_millions: int
    rate: Decimal


def cents(amount: Decimal) -> Decimal:
    # Adding zero turns -0.00 into 0.00.
    return amount.quantize(Decimal("0.01"), ROUND_HALF_UP) + 0


def pour(trades: Iterable[Part], rooms: Sequence[int]) -> list[list[Part]]:
    """Fills each room in turn, splitting a trade that straddles two. One more list takes the rest."""
    filled: list[list[Part]] = [[] for _ in range(len(rooms) + 1)]
    left, place = list(rooms), 0
    for trade, size in trades:
        while place < len(left) and size > left[place]:
            if left[place]:
                filled[place].append((trade, left[place]))
            size -= left[place]
            place += 1
        filled[place].append((trade, size))
        if place < len(left):
            left[place] -= size
    return filled


def fill(tiers: Sequence[Tier], trades: Iterable[Part]) -> list[list[Part]]:
    starts = [tier.from_millions * MILLION for tier in tiers]
    return pour(trades, [upper - lower for lower, upper in pairwise(starts)])
