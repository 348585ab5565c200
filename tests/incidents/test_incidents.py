"""FR 5.4, EBM 4.9 and 4.10.3."""

import pytest

from apps.trading import feed, verification
from tests.world import BOND, TEN, quote, refusal


@pytest.fixture
def desk(world):
    return world.api("operations")


def declare(desk, **more):
    return f"incidents/{desk.do('incidents/', market='FR', description='Prices are late.', **more)['id']}/"


def states(desk, *trades):
    return [desk.read(f"trades/{pk}/")["state"] for pk in trades]


def test_participants_and_authorities_are_told_when_it_began_and_ended(world, desk):
    path = declare(desk, started_at="2026-03-02T14:05:00+01:00")
    assert world.answer("ALBA", quote(bid="99.50")) == "accepted"
    desk.do(f"{path}suspend/")
    assert world.send("ALBA", quote(bid="99.50"))[0]["article"] == "FR 5.4"
    world.wait(minutes=20)
    assert desk.do(f"{path}end/", ended_at="2026-03-02T14:45")["state"] == "ended"
    assert world.answer("ALBA", quote(bid="99.50")) == "accepted"
    for who in ("ALBA", "secretariat", "authority"):
        assert "14:05:00" in world.notices(who, "incident_declared")[0].body
        assert (
            "14:05:00 CET, and ended at 2 Mar 2026, 14:45:00" in world.notices(who, "incident_ended")[0].body
        )
    refusal(desk.post(f"{path}suspend/"), 409)
    refusal(desk.post(f"{path}end/"), 409)


def test_a_suspension_can_outlast_its_incident(world, desk):
    path = declare(desk)
    desk.do(f"{path}suspend/", isins=[BOND])
    desk.do(f"{path}end/", lift_suspensions=False)
    assert "suspended" in world.answer("ALBA", quote(bid="99.50"))


def test_it_neither_begins_in_the_future_nor_ends_before_it_began(desk):
    sent = {"market": "FR", "description": "Soon.", "started_at": "2026-03-02T14:30:01"}
    assert "must have begun" in refusal(desk.post("incidents/", sent))
    assert "after it began" in refusal(desk.post(f"{declare(desk)}end/", {"ended_at": "2026-03-02T14:29"}))


def test_staff_pick_trades_inside_and_outside_the_period_and_they_go_together(world, desk):
    before = world.trade(isin=BOND, price="99.40")
    world.wait(minutes=1)
    path = declare(desk)
    hit, spared = (world.trade(isin=BOND, price=price) for price in ("99.50", "99.60"))
    volume, last = world.picture()["volume"], feed.last_seq("FR", "ALBA")
    dispute = world.api("ALBA").do("cancellations/", trade=hit, reason="Stale.")
    world.seconded(
        "operations", f"{path}cancel-trades/", trades=[hit], other_trades=f"{before}", reason="Stale prices."
    )
    assert states(desk, before, hit, spared) == ["cancelled", "cancelled", "concluded"]
    assert volume - world.picture()["volume"] == 10_000_000
    assert [b"trade_cancelled" in bytes(one) for one in feed.after("FR", "ALBA", last)] == [True, True]
    assert desk.read(f"cancellations/{dispute['id']}/")["state"] == "cancelled"
    assert "(FR 5.4.3)" in world.notices("BORA", "trade_cancelled")[0].body
    assert (
        world.api("BORA").read(path)["cancelled_trades"],
        world.api("DUNE").read(path)["cancelled_trades"],
    ) == ([before, hit], [])
    assert str(hit) not in str([step["details"] for step in world.api("DUNE").all(f"{path}timeline/")])
    assert verification.verify("FR")


def test_every_trade_of_the_period_stops_at_its_end(world, desk):
    path = declare(desk)
    inside = world.trade()
    desk.do(f"{path}end/")
    world.wait(seconds=1)
    after = world.trade()
    world.seconded("operations", f"{path}cancel-trades/", every_trade=True, reason="All of them.")
    assert states(desk, inside, after) == ["cancelled", "concluded"]


def test_one_wrong_number_cancels_nothing(world, desk):
    path, trade = f"{declare(desk)}cancel-trades/", world.trade()
    elsewhere = world.trade(isin=TEN, price="100.20", market="EBM")
    for wrong in (elsewhere, 10**17, "X1"):
        assert "has no trade" in refusal(desk.post(path, {"trades": [trade, wrong], "reason": "No."}))
    assert "at least one" in refusal(desk.post(path, {"reason": "No."}))
    assert states(desk, trade, elsewhere) == ["concluded"] * 2


def test_the_page_offers_the_periods_trades_to_tick(world, desk):
    path, trades = f"/staff/{declare(desk)}cancel-trades/", [world.trade(), world.trade()]
    browser = world.browser("operations")
    assert f'value="{trades[1]}"' in browser.get(path).text
    waiting = browser.post(path, {"trades": trades, "reason": "Stale."}).url
    assert states(desk, *trades) == ["concluded"] * 2
    world.browser("operations2").post(f"{waiting}approve/")
    assert states(desk, *trades) == ["cancelled"] * 2


def test_relief_is_known_to_all_and_names_no_dealer_to_its_rivals(world, desk):
    path = declare(desk)
    (given,) = desk.do(f"{path}relieve/", firms=["ALBA", "DUNE"], classes=["BTF"])["reliefs"]
    relief = {"id": given["id"], "classes": ["BTF"], "isins": []}
    assert world.api("secretariat").read(path)["reliefs"] == [{**relief, "firms": ["ALBA", "DUNE"]}]
    assert world.api("ALBA").read(path)["reliefs"] == [{**relief, "firms": ["ALBA"]}]
    assert world.api("BORA").read(path)["reliefs"] == []
    assert "ALBA, DUNE" in world.notices("secretariat", "incident_relief")[0].body
    for who in ("ALBA", "BORA"):
        assert (
            "DUNE"
            not in world.notices(who, "incident_relief")[0].body
            + world.browser(who).get(f"/portal/{path}").text
        )


def test_the_reason_for_cancelling_names_no_party_to_a_ccp_trade(world, desk):
    path, trade = f"{declare(desk)}cancel-trades/", world.trade()
    sent = {"every_trade": True, "reason": "BORA’s quotes were stale."}
    assert "must not learn" in refusal(desk.post(path, sent))
    world.api("compliance").do(f"{world.membership('BORA')}set-standing/", ccp=False, reason="Left it.")
    bilateral = world.trade()
    world.seconded("operations", path, trades=[bilateral], reason=sent["reason"])
    assert states(desk, trade, bilateral) == ["concluded", "cancelled"]


def test_relief_and_times_that_were_recorded_in_error_can_be_put_right(world, desk):
    path = declare(desk)
    (given,) = desk.do(f"{path}relieve/", firms=["DUNE"])["reliefs"]
    refusal(desk.post(f"{path}correct-times/", {"note": "Too soon."}), 409)
    desk.do(f"{path}end/")
    assert desk.do(f"{path}withdraw-relief/", relief=given["id"], reason="Wrong firm.")["reliefs"] == []
    assert "DUNE" in world.notices("DUNE", "incident_relief_withdrawn")[0].body
    assert "DUNE" not in world.notices("ALBA", "incident_relief_withdrawn")[0].body
    corrected = desk.do(f"{path}correct-times/", started_at="2026-03-02T14:01", note="The logs show more.")
    assert (corrected["started_at"][11:16], corrected["ended_at"][11:16]) == ("14:01", "14:30")
    assert "14:01:00" in world.notices("authority", "incident_ended")[1].body
