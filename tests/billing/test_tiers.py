import random
from decimal import Decimal

import pytest

from apps.billing import tiers
from apps.billing.tiers import Tier
from tests.world import M

SCALE = [Tier(0, Decimal(6)), Tier(25, Decimal(5)), Tier(100, Decimal(4))]


def test_a_trade_that_straddles_tiers_is_split_between_them():
    assert tiers.fill(SCALE, [(1, 20 * M), (2, 5 * M), (3, 80 * M)]) == [
        [(1, 20 * M), (2, 5 * M)],
        [(3, 75 * M)],
        [(3, 5 * M)],
    ]


@pytest.mark.parametrize("seed", range(5))
def test_every_unit_is_in_the_tier_of_its_place_in_the_month(seed):
    chance = random.Random(seed)
    trades = [(number, chance.randint(1, 40)) for number in range(12)]
    units = [number for number, size in trades for _ in range(size)]
    filled = tiers.fill(SCALE, [(number, size * M) for number, size in trades])
    assert [[number for number, size in parts for _ in range(size // M)] for parts in filled] == [
        units[:25],
        units[25:100],
        units[100:],
    ]
