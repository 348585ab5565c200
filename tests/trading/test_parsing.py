"""A command that cannot be read is rejected alone, and the rejection names the field."""

from decimal import Decimal

import msgspec
import pytest

from apps.core.errors import Invalid
from apps.core.exact_json import read_json
from apps.trading.engine import inputs, parsing
from tests.trading.pure import Desk, mid_order, units
from tests.world import BOND, M, order, quote

SIDE = {"price": "99.50", "size": 5 * M, "hidden": M}
SOUND = [
    quote(market_making=True, algorithm="a") | {"bid": SIDE, "ask": SIDE | {"price": "99.55"}},
    order("buy", "99.55", algorithm="a"),
    mid_order("sell", 5, limit="99.50", min_size=2 * M, algorithm="a"),
    {"type": "cancel", "isin": BOND},
    {"type": "cancel_mid", "isin": BOND, "order": "m"},
    {"type": "cancel_all"},
    {"type": "accept", "offer": 1},
]
ODD = [
    None,
    True,
    0,
    -1,
    2**63,
    10**400,
    Decimal("1e999999"),
    Decimal("0.5"),
    "",
    "\0",
    "x" * 999,
    [],
    [[]],
    {},
]


@pytest.mark.parametrize(
    ("command", "named"),
    [
        ({"type": "iceberg"}, "`type`"),
        ({"type": ["quote"]}, "`type`"),
        (quote(), "needs a `bid`"),
        (quote(bid="99.50", aks={}), "`aks`"),
        ({**quote(), "bid": "99.50"}, "`bid` must be an object"),
        (quote(bid="99,50"), "`bid.price`"),
        (quote(bid="NaN"), "`bid.price`"),
        (quote(bid="1e2"), "`bid.price`"),
        (quote(bid="٩٩.٥٠"), "`bid.price`"),
        (quote(bid="99.50\n"), "`bid.price`"),
        (quote(bid="99.500000001"), "`bid.price`"),
        (quote(bid="99.50", size=True), "`bid.size`"),
        (quote(bid="99.50", size=10**30), "`bid.size`"),
        (quote() | {"ask": SIDE | {"hidden": -M}}, "`ask.hidden`"),
        (quote() | {"ask": SIDE | {"hiden": M}}, "`hiden`"),
        (quote(bid="99.50", market_making="yes"), "`market_making`"),
        (quote(bid="99.50", algorithm="a" * 51), "`algorithm`"),
        (order("buy", "99.50", size=-5 * M), "`size`"),
        (order("buy", "99.50", size="5000000"), "`size`"),
        (order("buy", None), "`price`"),
        (order("hold", "99.50"), "`side`"),
        (order("buy", "99.50", tif="fas"), "`tif`"),
        (order("buy", "99.50", isin=7), "`isin`"),
        (order("buy", "99.50", id="x" * 65), "`id`"),
        (mid_order("buy", 5, "fak"), "`tif`"),
        (mid_order("buy", 5, price="99.50"), "`price`"),
        (mid_order("buy", 5, limit="mid"), "`limit`"),
        (mid_order("buy", 5, min_size=0), "`min_size`"),
        ({"type": "cancel_mid", "isin": BOND}, "`order`"),
        ({"type": "cancel_all", "isin": BOND}, "`isin`"),
        ({"type": "decline", "offer": "1"}, "`offer`"),
    ],
)
def test_a_malformed_command_gets_one_rejection_that_names_the_field(command, named):
    desk = Desk()
    desk.send("A", command)
    (rejection,) = desk.told("A")
    assert rejection["type"] == "rejected"
    assert named in rejection["reason"]


def _spoilt(command):
    """With each odd value in each field."""
    for name, value in command.items():
        yield from (command | {name: odd} for odd in ODD)
        if isinstance(value, dict):
            yield from (command | {name: inner} for inner in _spoilt(value))


@pytest.mark.parametrize("sound", SOUND, ids=lambda command: command["type"])
def test_any_value_in_any_field_gets_exactly_one_answer_and_can_be_journalled(sound):
    for command in _spoilt({"id": "x", **sound}):
        desk, message = Desk(market="EBM"), inputs.Message("A", None, parsing.commands(command))
        desk.apply(message)
        assert len([kind for kind in desk.heard("A") if kind in ("accepted", "rejected")]) == 1, command
        assert msgspec.msgpack.decode(msgspec.msgpack.encode(message), type=inputs.Input) == message


def test_the_rest_of_an_array_goes_on_in_order():
    desk = Desk()
    sent = [quote(bid="99.50", id="a"), 7, None, {"id": "b"}, [], quote(bid="99.51", id="c")]
    desk.apply(inputs.Message("A", None, parsing.commands(sent)))
    assert [event["id"] for event in desk.told("A")] == ["a", None, None, "b", None, "c"]
    assert desk.depth("bids") == [("99.51", 5)]


def test_an_array_holds_a_thousand_commands():
    assert len(parsing.commands([{}] * 1_000)) == 1_000
    with pytest.raises(Invalid, match="at most 1,000"):
        parsing.commands([{}] * 1_001)


@pytest.mark.parametrize("price", ['"99.1"', "99.1", '"99.1000000000"', '"099.10"'])
def test_a_price_is_read_exactly_however_it_is_written(price):
    assert parsing.price_of(read_json(price.encode()), "price") == units("99.1")


def test_an_optional_field_may_be_null_and_an_isin_in_lower_case():
    sent = quote(BOND.lower(), id="q", algorithm=None, market_making=None)
    read = parsing.command(sent | {"bid": SIDE | {"hidden": None}, "ask": None})
    assert read == inputs.Quote("q", BOND, units("99.5"), 5 * M, 0, 0)
