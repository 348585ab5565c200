from datetime import datetime, timedelta

import pytest

from apps.core.models import Email
from apps.trading.engine import pictures
from tests.cancellations.dispute import Dispute
from tests.world import PARIS, TICK, WIDE

FIVE_MINUTES = timedelta(minutes=5)
HALF_AN_HOUR_AFTER_THE_CLOSE = datetime(2026, 3, 2, 18, 0, tzinfo=PARIS)


def test_the_counterpartys_agreement_cancels_the_trade_and_both_are_told(world):
    dispute = Dispute(world)
    assert "Wrong price." in world.notices("BORA", "cancellation_requested")[0].body
    assert world.api("BORA").do(f"{dispute.path}agree/")["state"] == "cancelled"
    assert (dispute.trade_state, dispute["deadlines"], dispute.polls()) == ("cancelled", [], [])
    emails = Email.objects.filter(subject=f"Trade {dispute.trade} is cancelled")
    assert {"trader@alba.example", "trader@bora.example"} <= {email.to for email in emails}


def test_a_cancelled_trade_leaves_the_days_figures_and_reaches_both_sockets(world):
    dispute = Dispute(world)
    world.api("BORA").do(f"{dispute.path}agree/")
    told, state = world.writer.step([]).output.events, world.writer.engine.state
    assert {firm: [event.trade for event in events] for firm, events in told.items()} == {
        "ALBA": [dispute.trade],
        "BORA": [dispute.trade],
    }
    assert pictures.public(state, state.books[WIDE])["low"] == "107.95"  # The demo's own trade at 14:24.


@pytest.mark.parametrize(("after", "state"), [([FIVE_MINUTES], "polling"), ([FIVE_MINUTES, TICK], "lapsed")])
def test_request_after_five_minutes_needs_the_counterparty(world, after, state):
    dispute = Dispute(world, after=after).refused()
    assert (dispute["state"], dispute.trade_state, len(dispute.polls())) == (
        state,
        "concluded",
        5 * (state == "polling"),
    )


def test_silence_for_three_minutes_is_a_refusal(world):
    dispute = Dispute(world)
    world.wait(minutes=3)
    assert dispute["state"] == "awaiting_counterparty"
    world.wait(TICK)
    assert (dispute["state"], len(dispute.polls())) == ("polling", 5)


@pytest.mark.parametrize(("late", "status"), [([], 200), ([TICK], 409)])
def test_both_parties_can_cancel_until_half_an_hour_after_the_close(world, late, status):
    dispute = Dispute(world, after=[timedelta(hours=3, minutes=29)])
    world.go_to(HALF_AN_HOUR_AFTER_THE_CLOSE)
    world.wait(*late, sweep=False)
    assert world.api("BORA").post(f"{dispute.path}agree/").status_code == status


def test_nobody_can_ask_later_than_that(world):
    trade = world.trade()
    world.go_to(HALF_AN_HOUR_AFTER_THE_CLOSE + TICK)
    response = world.api("ALBA").post("cancellations/", {"trade": trade, "reason": "Late."})
    assert (response.status_code, response.json()["article"]) == (409, "FR Annex G")


def test_each_step_belongs_to_one_party(world):
    dispute = Dispute(world)
    assert world.api("ALBA").read(dispute.path)["actions"] == ["withdraw"]
    assert world.api("BORA").read(dispute.path)["actions"] == ["agree", "refuse"]
    attempts = (("ALBA", "agree"), ("BORA", "withdraw"), ("operations", "agree"), ("DUNE", "agree"))
    assert [world.api(who).post(f"{dispute.path}{step}/").status_code for who, step in attempts] == [
        403,
        403,
        403,
        404,
    ]


def test_a_trade_has_one_open_request_and_only_its_parties_can_make_it(world):
    dispute = Dispute(world)

    def ask(who):
        return world.api(who).post("cancellations/", {"trade": dispute.trade, "reason": "Again."}).status_code

    assert [ask("ALBA"), ask("BORA"), ask("DUNE")] == [409, 409, 404]
    world.api("BORA").do(f"{dispute.path}agree/")
    assert ask("ALBA") == 409


def test_the_counterparty_can_still_agree_during_the_poll_which_calls_it_off(world):
    dispute = Dispute(world).refused()
    world.api("BORA").do(f"{dispute.path}agree/")
    world.wait(minutes=40)
    assert (dispute["state"], [poll["state"] for poll in dispute.polls()]) == ("cancelled", ["closed"] * 5)


def test_withdrawing_and_asking_again_does_not_buy_a_second_draw(world):
    dispute = Dispute(world).refused()
    world.api("ALBA").do(f"{dispute.path}withdraw/")
    assert not world.api("ALBA").do("cancellations/", trade=dispute.trade, reason="Again.")["unilateral"]


def test_the_blotter_offers_the_request_and_then_shows_where_it_stands(world):
    trade, portal = world.trade(), world.browser("ALBA")
    assert f"/portal/cancellations/new/?trade={trade}" in portal.get("/screen/FR/blotter/").text
    portal.post("/portal/cancellations/new/", {"trade": trade, "reason": "Wrong price."})
    blotter = portal.get("/screen/FR/blotter/").text
    assert f"?trade={trade}" not in blotter
    assert "Awaiting the counterparty" in blotter
    assert "Agree or refuse" in world.browser("BORA").get("/screen/FR/blotter/").text
