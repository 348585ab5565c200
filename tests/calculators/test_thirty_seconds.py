from decimal import Decimal

import pytest

from apps.core.errors import Invalid
from apps.instruments import thirty_seconds


@pytest.mark.parametrize(
    ("text", "price"),
    [
        ("99-16", "99.5"),
        ("99-16+", "99.515625"),
        ("99-162", "99.5078125"),
        ("100-00", "100"),
        ("101-317", "101.99609375"),
        ("0-001", "0.00390625"),
    ],
)
def test_a_price_is_written_and_read_in_32nds(text, price):
    assert (thirty_seconds.read(text), thirty_seconds.written(Decimal(price))) == (Decimal(price), text)


@pytest.mark.parametrize("text", ["99-164", " 99'16+ ", "99:16 +", "99-16½", "99–16+"])
def test_other_spellings_of_a_half(text):
    assert thirty_seconds.read(text) == Decimal("99.515625")


def test_every_256th_comes_back_as_it_went():
    prices = [99 + Decimal(count) / 256 for count in range(256)]
    assert [thirty_seconds.read(thirty_seconds.written(one)) for one in prices] == prices
    assert thirty_seconds.written(Decimal("99.51")) is None


@pytest.mark.parametrize("text", ["99-32", "99-5", "99-168", "99-162+", "99-1600"])
def test_a_slip_is_named(text):
    with pytest.raises(Invalid, match="two digits from 00 to 31"):
        thirty_seconds.read(text)
