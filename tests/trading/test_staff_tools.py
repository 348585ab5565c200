"""Composites, circuit breakers, the look-up of Annex E and past books, from the API to the engine."""

from urllib.parse import quote as escaped

import pytest

from apps.core import clock
from apps.trading import verification
from tests.world import BOND, OLO, TEN, TICK, M, order, paris, quote, refusal


@pytest.fixture
def desk(world):
    return world.api("operations")


def mid_order(side, **more):
    return {"type": "mid_order", "isin": OLO, "side": side, "size": 50 * M, "tif": "fas", **more}


def test_waiting_mid_orders_trade_when_a_composite_arrives_and_not_on_a_stale_one(world, desk):
    world.send("ALBA", mid_order("buy"), market="BE")
    assert "missing or stale" in world.send("BORA", mid_order("sell"), market="BE")[1]["reason"]
    assert desk.do("markets/BE/composites/", isin=OLO, bid="100.20", ask="100.25") == [
        {"type": "accepted", "isin": OLO}
    ]
    assert world.picture(OLO, "BE")["mid"]["price"] == "100.225"
    (trade,) = desk.all("trades/?market=BE&kind=mid")
    assert (trade["price"], trade["buyer"], trade["seller"]) == ("100.225", "ALBA", "BORA")
    world.wait(TICK, seconds=60)
    world.send("ALBA", mid_order("buy"), market="BE")
    assert world.send("BORA", mid_order("sell", tif="fok"), market="BE")[1]["type"] == "expired"
    assert verification.verify("BE")


def test_each_composite_is_accepted_or_rejected_alone(world, desk):
    good = {"isin": OLO, "bid": "100.20", "ask": "100.30"}
    faults = {
        "above the offer": {**good, "bid": "100.40"},
        "typing mistake": {**good, "ask": "1003.0"},
        "does not list": {**good, "isin": BOND},
        "must be a decimal": {**good, "bid": None},
        "with just": {**good, "offer": "100.30"},
        "is an object": [good],
    }
    answers = desk.post("markets/BE/composites/", [good, *faults.values()]).json()
    assert [cause in one["reason"] for cause, one in zip(faults, answers[1:], strict=True)] == [True] * len(
        faults
    )
    assert world.picture(OLO, "BE")["mid"]["price"] == "100.25"
    assert "at most 1,000" in refusal(desk.post("markets/BE/composites/", [good] * 1_001))


@pytest.fixture
def tripped(world, desk):
    # Spec: 3% for a bond of up to two years.
    isin = world.list_bond("BE", "OLO", "2027-12-22", coupon="3", reference_price="100")["isin"]
    trade = world.trade(isin=isin, price="97.00", size=10 * M, market="BE")
    (halt,) = desk.all("circuit-breakers/?state=halted")
    assert (halt["trade"], halt["kind"], desk.read(f"trades/{trade}/")["state"]) == (
        trade,
        "static",
        "concluded",
    )
    return quote(isin, bid="99.00", size=10 * M), f"circuit-breakers/{halt['id']}/"


def test_a_tripped_breaker_shows_its_working_and_halts_the_bond_for_five_minutes(world, desk, tripped):
    bid, path = tripped
    assert "97.00, is 3.00% from the reference, 100.00. The threshold is 3%." in desk.read(path)["working"]
    told = world.notices("HERON", "instrument_halted")[0].body
    assert ("14:35:00" in told, "ALBA" in told) == (True, False)
    world.wait(-TICK, minutes=5)
    assert "halted" in world.answer("ALBA", bid, "BE")
    world.wait(TICK)
    assert (world.answer("ALBA", bid, "BE"), desk.read(path)["state"]) == ("accepted", "resumed")


def test_staff_can_end_a_halt_early(world, desk, tripped):
    bid, path = tripped
    desk.do(f"{path}resume/", reason="It was a slip.")
    assert (world.answer("ALBA", bid, "BE"), len(world.notices("HERON", "instrument_halt_lifted"))) == (
        "accepted",
        1,
    )


def test_staff_look_up_a_firms_trades_and_send_them_without_a_ccp_counterparty(world, desk):
    path = world.membership("ALBA", "EBM")
    cleared = world.trade(buyer="KELP", isin=TEN, price="100.11", market="EBM")
    world.trade(buyer="ORIEL", isin=TEN, price="100.12", market="EBM")
    world.trade(seller="DUNE", isin=TEN, price="100.11", market="EBM")
    (found,) = desk.read(f"{path}trades/?bond=gov&price=100,11&size=5000000")["trades"]
    assert (found["id"], found["side"], found["counterparty"]) == (cleared, "sell", "KELP")
    assert (
        desk.read(f"{path}trades/?day=2026-03-01")["count"]
        == desk.read(f"{path}trades/?day=0001-01-01")["count"]
        == 0
    )
    desk.do(f"{path}send-trades/")
    told = world.notices("ALBA", "trades_looked_up")[0].body
    assert ("KELP" in told, "at 100.11" in told, "with ORIEL" in told) == (False, True, True)


def test_staff_see_a_book_as_it_stood_with_its_owners_and_hidden_size(world, desk):
    path = f"instruments/{world.instrument(TEN, 'EBM')['id']}/book/"

    def bids(at):
        found = desk.read(f"{path}?at={escaped(at.isoformat())}")["bids"]
        return [(one["firm"], one["size"] // M, one["hidden"] // M, one["algorithm"]) for one in found]

    world.wait(seconds=1)
    first, bid = clock.now(), {"price": "100.20", "size": 5 * M, "hidden": 10 * M}
    world.send("ALBA", {"type": "quote", "isin": TEN, "bid": bid, "algorithm": "mm1"}, market="EBM")
    world.send("BORA", quote(TEN, bid="100.20"), market="EBM")
    world.wait(seconds=1)
    second = clock.now()
    world.send("DUNE", order("sell", "100.20", TEN), market="EBM")
    world.wait(days=2)
    world.writer_of("EBM").step([])
    assert bids(first - TICK) == bids(clock.now()) == []
    assert bids(first) == bids(second - TICK) == [("ALBA", 5, 10, "mm1"), ("BORA", 5, 0, "")]
    assert bids(second) == [("BORA", 5, 0, ""), ("ALBA", 5, 5, "mm1")]
    assert "still to come" in refusal(desk.get(f"{path}?at=2027-01-01T00:00"))
    page = world.browser("operations").get(f"/staff/{path[:-5]}?tab=book&at={first.isoformat()}")
    assert "mm1" in page.text
    assert "mm1" not in world.browser("BORA").get(f"/portal/{path[:-5]}?tab=book&at={first.isoformat()}").text


def test_a_trade_keeps_each_sides_algorithm_and_flag_for_that_side_and_for_staff(world, desk):
    world.send("BORA", quote(bid="99.50", ask="99.60", algorithm="bora-mm"))
    trade = world.send("ALBA", order("sell", "99.50", algorithm="alba-hedge"))[1]["trade"]
    seen = desk.read(f"trades/{trade}/")
    assert [
        (seen[side]["algorithm"], seen[side]["market_making"]) for side in ("buyer_sender", "seller_sender")
    ] == [("bora-mm", True), ("alba-hedge", False)]
    own = (
        world.api("ALBA").get(f"trades/{trade}/").text
        + world.browser("ALBA").get(f"/portal/trades/{trade}/").text
    )
    assert ("alba-hedge" in own, "bora" in own.lower()) == (True, False)


def test_the_reason_for_ending_a_halt_does_not_say_who_tripped_it(desk, tripped):
    assert "must not learn" in refusal(desk.post(f"{tripped[1]}resume/", {"reason": "ALBA’s slip."}))


def past_book(world, at):
    found = world.api("operations").read(f"instruments/{world.instrument(BOND)['id']}/book/?at={at}")
    return found["phase"], len(found["bids"])


def test_a_past_book_has_the_phase_of_its_time_whatever_staff_did_later(world, desk):
    world.send("ALBA", quote(bid="99.50"))
    world.go_to(paris("2026-03-02", "17:30"))
    world.writer.step([])
    world.wait(minutes=15)
    desk.do("interventions/", market="FR", kind="extension", until="2026-03-02T19:00", reason="Reopened.")
    world.send("ALBA", quote(bid="99.50"))
    assert [past_book(world, f"2026-03-02T{at}") for at in ("17:29", "17:40", "17:45")] == [
        ("open", 1),
        ("closed", 0),
        ("open", 1),
    ]


def test_a_past_book_has_none_of_the_quotes_that_a_stopped_engine_held_overnight(world):
    world.send("ALBA", quote(bid="99.50"))
    world.go_to(paris("2026-03-03", "10:00"))
    assert past_book(world, "2026-03-03T09:00") == ("open", 0)


def test_the_look_up_finds_a_trade_by_its_time_and_counterparty(world, desk):
    path, trades = f"{world.membership('ALBA')}trades/?size=35000000", []
    for buyer in ("BORA", "KELP"):
        world.wait(seconds=90.5)
        trades.append(world.trade(buyer=buyer, size=35 * M))

    def found(query):
        return [one["id"] for one in desk.read(f"{path}&{query}")["trades"]]

    assert found("counterparty=kelp") == found("since=14:33") == trades[1:]
    assert found("until=14:31:30") == trades[:1]
    assert found("counterparty=ALBA") == []
