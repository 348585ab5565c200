import hashlib
import json
import re

import pytest

from apps.core import deadlines
from apps.core.models import Email, Notice
from apps.participants.models import Membership
from apps.sandbox.demo import cast
from tests.cancellations.dispute import ANNEX_G, Dispute
from tests.world import BILL, TICK

SVTS = {firm.code for firm in cast.MEMBERS if firm.is_svt}


def only_svts(*codes):
    Membership.objects.exclude(firm__code__in=codes).update(is_svt=False)


def test_the_draw_waits_for_a_worker(world):
    dispute = Dispute(world)
    world.api("BORA").do(f"{dispute.path}refuse/")
    assert (dispute["state"], dispute.polls()) == ("polling", [])
    deadlines.sweep()
    deadlines.sweep()
    assert len(dispute.polls()) == 5


def test_the_draw_is_among_active_svts_without_the_parties_and_their_groups(world):
    dispute = Dispute(world, buyer="MYRTLE").refused()
    # NETTLE is in MYRTLE's group, ORIEL is no SVT, and UMBER has not signed.
    assert set(dispute["draw"]["candidates"]) == SVTS - {"ALBA", "MYRTLE", "NETTLE"}


def test_an_auditor_can_repeat_the_draw_from_its_seed(world):
    dispute = Dispute(world).refused()
    draw = world.api("auditor").read(dispute.path)["draw"]
    repeated = sorted(
        draw["candidates"], key=lambda code: hashlib.sha256(f"{draw['seed']}:{code}".encode()).digest()
    )
    assert dispute.firms() == repeated[:5]
    assert Dispute(world).refused()["draw"]["seed"] != draw["seed"]


def test_a_dealer_is_asked_by_portal_and_email_and_learns_nothing_of_the_trade(world):
    dispute = Dispute(world).refused()
    poll = dispute.polls()[0]
    (notice,) = world.notices(poll["firm"], "poll_asked")
    email = Email.objects.filter(to=notice.user.email).latest("pk")
    assert "2 Mar 2026, 14:30:00 CET" in email.body
    dealer = world.api(poll["firm"])
    seen = [
        email.body,
        dealer.get(f"polls/{poll['id']}/").text,
        dealer.get(f"polls/{poll['id']}/timeline/").text,
    ]
    seen.append(world.browser(poll["firm"]).get(f"/portal/polls/{poll['id']}/").text)
    assert not any(secret in text for text in seen for secret in ("107.15", "ALBA", "Alba", "BORA", "Bora"))
    assert dealer.get(dispute.path).status_code == 404


def test_five_answers_give_the_rulebooks_example(world):
    dispute = Dispute(world).refused().answered()
    figures = {"bid": "108.22", "offer": "109.48", "spread": "1.26", "lower": "107.59", "upper": "110.11"}
    assert (dispute["state"], dispute["fair_value"]) == ("awaiting_decision", figures | {"verdict": "cancel"})
    discarded = {answer["bid"]: answer["discarded"] for answer in dispute["answers"] if answer["discarded"]}
    assert discarded == {"108.60": "highest bid", "108.30": "lowest offer"}


def test_the_last_answer_keeps_its_mark_when_it_is_the_one_discarded(world):
    dispute = Dispute(world).refused().answered([*ANNEX_G[1:], ANNEX_G[0]])
    assert dispute["answers"][0]["discarded"] == "highest bid"


def test_the_verdict_looks_at_the_requesters_own_side(world):
    assert Dispute(world, by="BORA").refused("ALBA").answered()["fair_value"]["verdict"] == "stands"


def test_a_poll_on_a_bill_is_in_yield(world):
    pairs = ("2.515/2.490", "2.520/2.485", "2.510/2.480", "2.530/2.495", "2.525/2.475")
    result = Dispute(world, isin=BILL, price="2.560").refused().answered(pairs)["fair_value"]
    assert (result["bid"], result["upper"], result["verdict"]) == ("2.520", "2.5385", "cancel")


def test_a_dealer_silent_for_five_minutes_is_replaced(world):
    dispute = Dispute(world).refused().answered(ANNEX_G[:3])
    first, (silent, _) = dispute.firms(), dispute.polls("asked")
    world.wait(minutes=5)
    assert dispute.firms() == first
    world.wait(TICK)
    assert dispute.firms("silent") == first[3:]
    assert len(set(dispute.firms("asked")) - set(first)) == 2
    late = world.api(silent["firm"]).post(f"polls/{silent['id']}/answer/", {"bid": "108", "offer": "109"})
    assert late.status_code == 409
    assert dispute.answered(ANNEX_G[3:])["fair_value"]["bid"] == "108.22"


@pytest.mark.parametrize(("late", "status"), [([], 200), ([TICK], 409)])
def test_an_answer_is_late_by_the_clock_even_if_the_worker_is_down(world, late, status):
    poll = Dispute(world).refused().polls()[0]
    world.wait(*late, minutes=5, sweep=False)
    response = world.api(poll["firm"]).post(f"polls/{poll['id']}/answer/", {"bid": "108", "offer": "109"})
    assert response.status_code == status


def test_a_dealer_that_declines_is_replaced_at_once(world):
    dispute = Dispute(world).refused()
    poll = dispute.polls()[0]
    world.api(poll["firm"]).do(f"polls/{poll['id']}/decline/")
    assert (len(dispute.firms("asked")), len(set(dispute.firms()))) == (5, 6)


def test_the_poll_closes_after_ten_minutes_and_three_answers_are_all_used(world):
    dispute = Dispute(world).refused().answered(ANNEX_G[:3])
    world.wait(minutes=6)
    world.wait(minutes=4)
    assert dispute["state"] == "polling"
    world.wait(TICK)
    assert (dispute["fair_value"]["bid"], dispute["fair_value"]["offer"]) == ("108.33", "109.58")
    assert dispute.polls("asked") == []


def test_a_worker_that_was_down_past_the_close_asks_nobody_new(world):
    dispute = Dispute(world).refused()
    world.wait(minutes=11)
    assert (dispute["state"], [poll["state"] for poll in dispute.polls()]) == (
        "awaiting_decision",
        ["silent"] * 5,
    )


def test_with_nobody_left_to_draw_a_slow_dealer_can_still_answer(world):
    only_svts("DUNE", "EIDER", "FJORD")
    dispute = Dispute(world).refused().answered(ANNEX_G[:2])
    world.wait(minutes=7)
    assert dispute.answered(ANNEX_G[2:3])["fair_value"]["bid"] == "108.33"


def test_with_no_eligible_dealer_the_case_goes_straight_to_staff(world):
    only_svts("ALBA", "BORA")
    assert Dispute(world).refused()["actions"] == ["uphold", "extend"]


def test_an_extension_keeps_the_answers_and_goes_back_to_the_silent(world):
    only_svts("DUNE", "EIDER", "FJORD")
    dispute = Dispute(world).refused().answered(ANNEX_G[:2])
    world.wait(minutes=11)
    assert (dispute["fair_value"], dispute["actions"]) == (None, ["uphold", "extend"])
    assert dispute.staff.post(f"{dispute.path}extend/").status_code == 400
    dispute.staff.do(f"{dispute.path}extend/", reason="Lunch.")
    deadlines.sweep()
    assert dispute.firms("asked") == dispute.firms("silent")
    assert dispute.answered(ANNEX_G[2:3])["fair_value"]["bid"] == "108.33"


@pytest.mark.parametrize(
    ("bid", "offer", "field"),
    [
        ("109.00", "108.00", "offer"),
        ("108.00", "108.00", "offer"),
        ("10.85", "109.00", "bid"),
        ("NaN", "109", "bid"),
    ],
)
def test_a_pair_that_is_no_two_way_price_is_refused_and_the_dealer_can_try_again(world, bid, offer, field):
    dispute = Dispute(world).refused()
    poll = dispute.polls()[0]
    response = world.api(poll["firm"]).post(f"polls/{poll['id']}/answer/", {"bid": bid, "offer": offer})
    assert (list(response.json()["errors"]), len(dispute.polls("asked"))) == ([field], 5)


def test_the_parties_see_the_prices_and_never_who_was_polled(world):
    # The demo's public notices name firms.
    for model in (Notice, Email):
        model.objects.filter(kind="public_notice").delete()
    dispute = Dispute(world).refused().answered(ANNEX_G[:2])
    assert world.api("ALBA").read(dispute.path)["answers"] == []
    world.wait(minutes=11)
    dispute.staff.do(f"{dispute.path}extend/", reason=f"{dispute.firms('silent')[0]} was at lunch.")
    deadlines.sweep()
    dispute.answered(ANNEX_G[2:])
    dispute.staff.do(f"{dispute.path}cancel/", reason="Beyond the limit.")
    secrets = [*(code.lower() for code in SVTS - {"ALBA", "BORA"}), dispute["draw"]["seed"]]
    for party, other in (("ALBA", "bora"), ("BORA", "alba"), ("ALBA officer", "bora")):
        api, portal = world.api(party), world.browser(party)
        assert len(api.read(dispute.path)["answers"]) == 5
        paths = (
            dispute.path,
            f"{dispute.path}timeline/",
            f"trades/{dispute.trade}/timeline/",
            "polls/",
            "notices/",
        )
        pages = (
            f"/portal/{dispute.path}",
            f"/portal/trades/{dispute.trade}/",
            "/portal/",
            "/sandbox/mailbox/",
        )
        seen = json.dumps([api.read(path) for path in paths]) + "".join(
            portal.get(page).text for page in pages
        )
        assert [secret for secret in (*secrets, other) if re.search(rf"\b{secret}\b", seen.lower())] == []
        assert api.get(f"polls/{dispute.polls()[0]['id']}/").status_code == 404
