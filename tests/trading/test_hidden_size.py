"""EBM 4.4.4."""

import pytest

from apps.markets.rulebook import Phase
from tests.trading.pure import Desk, with_hidden
from tests.world import M, order, quote


@pytest.fixture
def desk():
    return Desk(market="EBM")


def test_only_its_owner_sees_it(desk):
    desk.send("A", with_hidden("bid", "99.50", 2, 8))
    assert desk.depth("bids") == [("99.50", 2)]
    assert desk.own("A")["bid"] == {"price": "99.50", "size": 2 * M, "hidden": 8 * M}


def test_it_refills_at_the_back_of_its_price_and_ahead_of_worse_prices(desk):
    desk.send("A", with_hidden("bid", "99.50", 2, 3))
    desk.send("B", quote(bid="99.50", size=M))
    desk.send("C", quote(bid="99.49", size=M))
    trades = desk.send("D", order("sell", "99.49", size=7 * M))
    assert [(buyer, size) for buyer, _, _, size in trades] == [
        ("A", 2),
        ("B", 1),
        ("A", 2),
        ("A", 1),
        ("C", 1),
    ]


def test_a_refill_stays_at_the_back_for_the_next_order(desk):
    desk.send("A", with_hidden("bid", "99.50", 2, 8))
    desk.send("B", quote(bid="99.50", size=2 * M))
    assert [desk.send("C", order("sell", "99.50", size=2 * M))[0][0] for _ in range(3)] == ["A", "B", "A"]


@pytest.mark.parametrize(("size", "traded"), [(10, 10), (10.5, 0)])
def test_it_counts_for_fill_or_kill(desk, size, traded):
    desk.send("A", with_hidden("ask", "99.55", 2, 8))
    trades = desk.send("B", order("buy", "99.55", size=int(size * M), tif="fok"))
    assert sum(trade[3] for trade in trades) == traded
    assert desk.depth("asks") == ([] if traded else [("99.55", 2)])


def test_a_shown_part_under_the_minimum_is_topped_up_and_not_withdrawn(desk):
    desk.send("A", with_hidden("bid", "99.50", 2, 8))
    desk.send("B", order("sell", "99.50", size=1_500_000))
    assert desk.heard("A") == ["trade"]
    assert desk.own("A")["bid"] == {"price": "99.50", "size": 2 * M, "hidden": 6_500_000}


def test_a_crossing_quote_trades_with_its_hidden_size_too(desk):
    desk.send("A", quote(ask="99.52", size=7 * M))
    assert desk.send("B", with_hidden("bid", "99.52", 2, 8)) == [("B", "A", 99.52, 7)]
    assert desk.own("B")["bid"] == {"price": "99.52", "size": 2 * M, "hidden": M}


def test_a_refill_at_the_open_stays_ahead_of_a_quote_that_came_after_the_one_it_met():
    desk = Desk(Phase.PRE_MARKET, "EBM")
    desk.send("A", with_hidden("bid", "99.50", 2, 8))
    desk.send("B", quote(ask="99.50", size=2 * M))
    desk.send("C", quote(bid="99.50", size=2 * M))
    assert desk.phase(Phase.OPEN) == [("A", "B", 99.5, 2)]
    assert desk.send("D", order("sell", "99.50", size=M)) == [("A", "D", 99.5, 1)]


def test_a_rise_in_the_minimum_refills_a_side_that_can_meet_it(desk):
    desk.send("A", with_hidden("bid", "99.50", 5, 10))
    desk.send("B", order("sell", "99.50", size=4 * M))
    desk.relist(min_size=2 * M, min_order_size=2 * M)
    assert desk.own("A")["bid"] == {"price": "99.50", "size": 5 * M, "hidden": 6 * M}


@pytest.mark.parametrize(
    ("market", "shown", "hidden", "answer"),
    [
        ("FR", 5, 5, "FR 5.5"),
        ("FR", 5, 0, "accepted"),
        ("EBM", 1, 0.5, "accepted"),
        ("EBM", 1, 0.25, "EBM 4.4"),
        ("EBM", 0.5, 10, "EBM 2.2"),
        ("EBM", 1, 999, "accepted"),
        ("EBM", 1, 999.5, "EBM 4.1"),
    ],
)
def test_it_is_in_whole_steps_and_counts_toward_the_largest_size_only(market, shown, hidden, answer):
    assert Desk(market=market).answer("A", with_hidden("bid", "99.50", shown, hidden)) == answer
