"""The kill switch, a firm's own controls, and its role, as they reach the book."""

import pytest

from apps.trading import verification
from tests.world import BOND, OLO, TEN, M, order, quote, refusal


def test_the_kill_switch_clears_one_firm_from_one_market_until_staff_allow_it_back(world):
    desk, path = world.api("operations"), world.membership("ALBA")
    world.send("ALBA", quote(bid="99.50"))
    world.send("BORA", quote(bid="99.40"))
    assert desk.do(f"{path}stop-trading/", reason="Runaway program.")["controls"]["stopped_at"]
    # The very next order must not reach the stopped firm's quote.
    assert [one["type"] for one in world.send("DUNE", order("sell", "99.50"))] == ["accepted", "expired"]
    assert [level["price"] for level in world.picture()["bids"]] == ["99.40"]
    assert "stopped" in world.answer("ALBA", quote(bid="99.50"))
    assert world.answer("ALBA", quote(TEN, bid="100.00"), "EBM") == "accepted"
    assert "Runaway" in world.notices("ALBA officer", "trading_stopped")[0].body
    assert world.notices("BORA") == []
    refusal(desk.post(f"{path}stop-trading/", {"reason": "Again."}), 409)
    desk.do(f"{path}allow-trading/", reason="Mended.")
    assert world.answer("ALBA", quote(bid="99.50")) == "accepted"
    assert verification.verify("FR")


def test_the_secretariat_does_not_learn_of_a_firms_controls(world):
    path = world.membership("ALBA")
    world.api("operations").do(f"{path}stop-trading/", reason="Runaway program.")
    assert world.api("secretariat").read(path)["controls"] is None
    assert "stop" not in str(world.api("secretariat").read(f"{path}timeline/")).lower()
    assert b"stopped" not in world.browser("secretariat").get(f"/portal/{path}").content


def test_tightened_controls_bind_that_firm_alone_and_can_be_put_back(world):
    desk, path = world.api("operations"), f"{world.membership('ALBA')}set-controls/"
    desk.do(path, max_size=20 * M, price_band_percent="0.5", reason="New desk.")
    assert world.answer("ALBA", quote(bid="99.50", size=20 * M)) == "accepted"
    assert "limit of 20,000,000" in world.answer("ALBA", quote(bid="99.50", size=25 * M))
    # 0.5% under 99.74 is 99.2413.
    assert world.answer("ALBA", quote(bid="99.25")) == "accepted"
    assert "0.5% from the reference" in world.answer("ALBA", quote(bid="99.24"))
    assert world.answer("BORA", quote(bid="99.24", size=25 * M)) == "accepted"
    assert desk.do(path, max_size=None, reason="Settled in.")["controls"]["price_band_percent"] == "0.5"
    assert world.answer("ALBA", quote(bid="99.50", size=25 * M)) == "accepted"


@pytest.mark.parametrize(
    "limit",
    [
        {"max_size": 1_001 * M},
        {"price_band_percent": "10.1"},
        {"yield_band_points": "0"},
        {"throttle": 2_001},
    ],
)
def test_a_control_cannot_be_looser_than_the_markets(world, limit):
    response = world.api("operations").post(
        f"{world.membership('ALBA')}set-controls/", {**limit, "reason": "No."}
    )
    assert "at most the market’s" in refusal(response)


def test_a_belgian_price_taker_quotes_one_side_only_by_privilege(world):
    compliance, path = world.api("compliance"), f"{world.membership('ALBA', 'BE')}set-standing/"
    one_side, both = quote(OLO, bid="99.00", size=10 * M), quote(OLO, bid="99.00", ask="102.00", size=10 * M)
    assert world.answer("ALBA", both, "BE") == "accepted"
    assert "Only a Price Taker" in refusal(compliance.post(path, {"single_sided": True, "reason": "No."}))
    assert compliance.do(path, role="price_taker", reason="Its request.")["may_quote"] is False
    assert world.picture(OLO, "BE")["bids"] == []
    assert "without the right to quote" in world.answer("ALBA", one_side, "BE")  # BE 3.2
    compliance.do(path, single_sided=True, reason="Granted.")
    assert world.answer("ALBA", one_side, "BE") == "accepted"
    assert "only one side" in world.answer("ALBA", both, "BE")


def test_a_role_that_the_market_lacks_is_refused(world):
    sent = {"role": "price_taker", "reason": "No."}
    assert world.api("compliance").post(f"{world.membership('ALBA')}set-standing/", sent).status_code == 400


@pytest.mark.parametrize("outside", ["firm", "bond"])
def test_a_trade_outside_the_ccp_names_each_party_to_the_other(world, outside):
    cleared = world.trade(isin=BOND, price="99.50")
    if outside == "firm":
        world.api("compliance").do(f"{world.membership('BORA')}set-standing/", ccp=False, reason="Left it.")
    else:
        world.api("operations").do(
            f"instruments/{world.instrument(BOND)['id']}/set-clearing/", ccp_eligible=False
        )
    bilateral, alba = world.trade(isin=BOND, price="99.50"), world.api("ALBA")
    seen = [alba.read(f"trades/{pk}/") for pk in (cleared, bilateral)]
    assert [(one["ccp"], one["buyer"], one["buyer_sender"]) for one in seen] == [
        (True, None, None),
        (False, "BORA", None),
    ]
