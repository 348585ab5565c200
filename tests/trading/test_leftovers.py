"""Each market's sizes, and what becomes of a side that is partly traded (FR 5.8, EBM 4.6.3)."""

import pytest

from tests.trading.pure import Desk
from tests.world import BOND, M, order, quote


@pytest.mark.parametrize(
    ("market", "quoted", "taken", "left"),
    [
        ("FR", 5.5, 5, 0.5),
        ("EBM", 5, 4, 1),
        ("EBM", 5, 4.5, None),
        ("BE", 10, 7.5, 2.5),
        ("BE", 10, 8, None),
        ("FI", 5, 2.5, 2.5),
        ("FI", 5, 3, None),
        ("DK", 20, 10, 10),
        ("DK", 20, 15, None),
    ],
)
def test_a_leftover_stays_down_to_the_markets_limit(market, quoted, taken, left):
    desk = Desk(market=market)
    desk.send("A", quote(bid="99.50", ask="99.55", size=int(quoted * M)))
    assert desk.send("B", order("sell", "99.50", size=int(taken * M))) == [("A", "B", 99.5, taken)]
    assert desk.depth("bids") == ([("99.50", left)] if left else [])
    assert desk.depth("asks") == [("99.55", quoted)]
    assert [(event["type"], event["side"]) for event in desk.told("A")[1:]] == (
        [] if left else [("withdrawn", "bid")]
    )


def test_on_ebm_the_limit_is_the_minimum_quote_even_where_orders_may_be_smaller():
    desk = Desk(market="EBM")
    desk.relist(min_size=5 * M)
    desk.send("A", quote(bid="99.50"))
    desk.send("B", order("sell", "99.50", size=M))
    assert desk.depth("bids") == []


@pytest.mark.parametrize(
    ("market", "size", "fills"),
    [
        ("FR", 10.5, [10, 0.5]),
        ("EBM", 10.5, [10]),
        ("EBM", 11, [10, 1]),
        ("BE", 12, [10]),
        ("BE", 12.5, [10, 2.5]),
    ],
)
def test_outside_france_no_fill_is_under_the_minimum_order(market, size, fills):
    for tif in ("fak", "fok"):
        desk = Desk(market=market)
        for firm in "AB":
            desk.send(firm, quote(ask="99.55", size=10 * M))
        trades = desk.send("C", order("buy", "99.55", size=int(size * M), tif=tif))
        assert [trade[3] for trade in trades] == (fills if tif == "fak" or sum(fills) == size else [])


def test_what_is_left_of_a_crossing_quote_is_withdrawn_if_too_small():
    desk = Desk(market="EBM")
    desk.send("A", quote(ask="99.52"))
    desk.send("B", quote(bid="99.52", size=5_500_000))
    assert (desk.heard("B"), desk.depth("bids")) == (["accepted", "trade", "withdrawn"], [])


@pytest.mark.parametrize(
    ("market", "least_quote", "least_order", "step"),
    [("EBM", 1, 1, 0.5), ("BE", 10, 2.5, 0.5), ("FI", 2.5, 2.5, 0.5), ("DK", 10, 10, 5)],
)
def test_sizes_start_at_the_minimum_and_rise_by_the_increment(market, least_quote, least_order, step):
    desk = Desk(market=market)
    for command, least in (({"bid": "99.50"}, least_quote), (None, least_order)):
        sizes = [int((least + steps * step) * M) for steps in (-1, 0, 0.5, 1)]
        sent = [
            quote(**command, size=size) if command else order("buy", "99.50", size=size) for size in sizes
        ]
        assert [desk.answer("A", one) == "accepted" for one in sent] == [False, True, False, True]


@pytest.mark.parametrize(("market", "left"), [("EBM", 10), ("FR", 15)])
def test_a_rise_in_the_minimum_withdraws_smaller_sides_except_in_france(market, left):
    desk = Desk(market=market)
    desk.send("A", quote(bid="99.50"))
    desk.send("B", quote(bid="99.50", size=10 * M))
    desk.relist(BOND, min_size=10 * M, min_order_size=10 * M)
    assert desk.depth("bids") == [("99.50", left)]
