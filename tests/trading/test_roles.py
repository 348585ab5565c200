"""EBM 4.3, 4.4.1 and 4.11.1, and BE 3.2: who may send what, and when."""

import pytest

from apps.markets.rulebook import MemberRole, Phase
from apps.trading.engine import pictures
from tests.trading.pure import Desk, mid_order
from tests.world import BOND, M, order, quote

MAKER, PROVIDER, TAKER = MemberRole.MARKET_MAKER, MemberRole.LIQUIDITY_PROVIDER, MemberRole.PRICE_TAKER
TWO_WAY, ONE_WAY = quote(bid="99.50", ask="99.55", size=10 * M), quote(bid="99.50", size=10 * M)
YES, HOURS, ROLE = "accepted", "EBM 4.3", "EBM 4.4"


@pytest.mark.parametrize(
    ("role", "phase", "two_way", "one_way", "orders"),
    [
        *((role, Phase.PRE_OPENING, YES, YES, HOURS) for role in (MAKER, PROVIDER)),
        *((role, Phase.PRE_MARKET, YES, YES, YES) for role in (MAKER, PROVIDER)),
        *((role, Phase.OPEN, YES, YES, YES) for role in (MAKER, PROVIDER)),
        (TAKER, Phase.PRE_OPENING, HOURS, HOURS, HOURS),
        (TAKER, Phase.PRE_MARKET, ROLE, YES, YES),
        (TAKER, Phase.OPEN, ROLE, YES, YES),
        *((role, Phase.CLOSED, HOURS, HOURS, HOURS) for role in (MAKER, PROVIDER, TAKER)),
    ],
)
def test_each_role_in_each_phase(role, phase, two_way, one_way, orders):
    desk = Desk(phase, "EBM")
    desk.seat("A", role=role)
    commands = (TWO_WAY, ONE_WAY, order("buy", "99.50"), mid_order("buy", 5))
    assert [desk.answer("A", command) for command in commands] == [two_way, one_way, orders, orders]


@pytest.mark.parametrize(("privileged", "answer"), [(True, YES), (False, "BE 3.2")])
def test_a_belgian_price_taker_quotes_only_by_privilege(privileged, answer):
    desk = Desk(market="BE")
    desk.seat("A", role=TAKER, may_quote=privileged)
    assert (desk.answer("A", ONE_WAY), desk.answer("A", order("buy", "99.50"))) == (answer, YES)


@pytest.mark.parametrize(
    ("before", "after", "heard"),
    [
        ({}, {"role": TAKER}, ["withdrawn", "expired"]),
        ({"role": TAKER}, {"role": TAKER, "may_quote": False}, ["withdrawn", "expired"]),
        ({"role": TAKER, "may_quote": False}, {"role": TAKER}, []),
        ({"role": TAKER}, {"role": PROVIDER}, []),
        ({}, {"role": PROVIDER}, []),
    ],
)
def test_only_losing_a_right_to_quote_takes_a_firm_out_of_the_book(before, after, heard):
    desk = Desk(market="BE")
    desk.seat("A", **before)
    desk.send("A", ONE_WAY, mid_order("buy", 5))
    desk.seat("A", **after)
    assert desk.heard("A") == heard


def flag_of_the_bid(desk):
    desk.send("B", order("sell", "99.50"))
    return desk.output.fills[0].buyer_making


@pytest.mark.parametrize(
    ("role", "command", "flagged"),
    [
        (MAKER, TWO_WAY, True),
        (MAKER, TWO_WAY | {"market_making": False}, False),
        (MAKER, ONE_WAY, False),
        (MAKER, ONE_WAY | {"market_making": True}, True),
        (PROVIDER, TWO_WAY, False),
    ],
)
def test_a_market_makers_two_way_quote_is_market_making_unless_it_says_otherwise(role, command, flagged):
    desk = Desk(market="EBM")
    desk.seat("A", role=role)
    desk.send("A", command)
    assert flag_of_the_bid(desk) is flagged


@pytest.mark.parametrize("role", [PROVIDER, TAKER])
def test_no_other_role_may_claim_the_flag(role):
    desk = Desk(market="EBM")
    desk.seat("A", role=role)
    assert desk.answer("A", ONE_WAY | {"market_making": True}) == ROLE


def test_a_quote_loses_the_flag_when_its_firm_stops_being_a_market_maker():
    desk = Desk(market="EBM")
    desk.send("A", TWO_WAY)
    desk.seat("A", role=PROVIDER)
    assert flag_of_the_bid(desk) is False


def test_a_trade_records_each_sides_latest_trader_and_algorithm():
    desk = Desk(market="EBM")
    desk.send("A", TWO_WAY | {"algorithm": "old"}, trader=1)
    desk.send("A", TWO_WAY | {"algorithm": "mm-2.1"}, trader=2)
    (shown,) = pictures.in_full(desk.engine.state.books[BOND])["asks"]
    assert (shown["firm"], shown["trader"], shown["algorithm"]) == ("A", 2, "mm-2.1")
    desk.send("B", order("buy", "99.55", algorithm="sniper"), trader=3)
    (fill,) = desk.output.fills
    assert (fill.buyer_trader, fill.buyer_algorithm, fill.buyer_making) == (3, "sniper", False)
    assert (fill.seller_trader, fill.seller_algorithm, fill.seller_making) == (2, "mm-2.1", True)
    assert fill.buyer_aggressed
