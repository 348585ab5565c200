"""BVUS, Orders and Trading flow: requests for competitive quote."""

from datetime import timedelta

import pytest

from apps.core import clock
from apps.core.models import Email
from apps.rfq import verification
from tests.rfq.desk import BILL, FIVE, KINDS, SEVEN, TEN, THREE, TWO, Request, terms, trade
from tests.world import TICK, M, due, paris, refusal

FIVE_DEALERS = [*THREE, "DOGWOOD", "ELDER"]


def test_a_click_on_a_firm_quote_trades_with_the_treasurys_conventions(world):
    request = Request(world, legs=[(TEN[2:11].lower(), "Buy")])
    request.quote("ASPEN", "100-04+")
    request.quote("BIRCH", "100.125")
    assert {one["id"]: one["best"] for one in request.read()["quotes"]} == {"ASPEN-1": False, "BIRCH-1": True}
    assert request.click("BIRCH-1")["state"] == "traded"
    (made,) = request.trades()
    # 4.125% half-yearly, and 16 of the 181 days from 15 February: 5,006,250 and 9,116.02 of interest.
    assert (made["settlement_date"], made["cash_amount"]) == ("2026-03-03", "5015366.02")
    assert (made["seller"], made["buyer"], made["price"], made["kind"]) == (
        "BIRCH",
        "MAPLE",
        "100.1250",
        "rfq",
    )
    assert world.api("MAPLE").read(f"trades/{made['id']}/")["seller"] == "BIRCH"
    assert world.api("MAPLE").all("trades/?search=birch")[0]["id"] == made["id"]
    assert verification.verify("BVUS") == len(world.api("operations").all("trades/?market=BVUS"))


@pytest.mark.parametrize(
    ("kind", "seconds"),
    [("outright", 90), ("switch", 180), ("butterfly", 180), ("free_butterfly", 180), ("multileg", 240)],
)
def test_each_kind_trades_on_its_last_moment_and_not_after_it_with_no_sweep(world, kind, seconds):
    first, second = Request(world, kind), Request(world, kind)
    assert due(first.sent, "expiry") == first.expires_at == clock.now() + timedelta(seconds=seconds)
    for request in (first, second):
        request.quote("ASPEN", *["100-04"] * len(KINDS[kind]), seconds=1_000)
    world.wait(seconds=seconds, sweep=False)
    first.click(*(one["id"] for one in first.read()["quotes"]))
    world.wait(TICK, sweep=False)
    assert "timed out" in refusal(second.post("MAPLE", "accept", quotes=["ASPEN-1"]), 409)
    assert (len(first.trades()), second.trades()) == (len(KINDS[kind]), [])
    assert [second.read(who)["state"] for who in ("MAPLE", "ASPEN", "CEDAR")] == ["timed_out"] * 3


@pytest.mark.parametrize(
    ("sent", "cause"),
    [
        (terms("outright", KINDS["switch"]), "has one leg"),
        (terms("switch", [(TWO, "buy"), (TEN, "buy")]), "buys one leg and sells the other"),
        (terms("butterfly", KINDS["switch"]), "has three legs"),
        (terms("butterfly", KINDS["free_butterfly"]), "must rise"),
        (terms("butterfly", [(TWO, "buy"), (FIVE, "buy"), (TEN, "sell")]), "middle leg"),
        (terms("free_butterfly", [(TWO, "buy"), (FIVE, "sell"), (TWO, "buy")]), "is in two legs"),
        (terms("multileg", [(TWO, "buy"), (TWO, "sell")]), "is in two legs"),
        (terms("multileg", [(TWO, "buy")] * 31), "from 2 to 30 legs"),
        (terms("switch", [(TWO, "buy"), ("US0000000000", "sell")]), "Leg 2: BondVision US does not list"),
        (terms(dealers=[*FIVE_DEALERS, "FENNEL"]), "at most 5 dealers"),
        (terms("switch", [(BILL, "buy"), (TWO, "sell")], [*FIVE_DEALERS, "FENNEL"]), "at most 5 dealers"),
        (terms(dealers=["ASPEN", "FENNEL"]), "FENNEL does not deal in class UST"),
        (terms(dealers=["PECAN"]), "no active trading relationship with PECAN"),
        (terms(dealers=[]), "required"),
        (terms(size=99_000), "under the minimum of 100,000"),
        (terms(size=100_500), "multiple of 1,000"),
        (terms(size=2_001 * M), "largest size"),
        (terms(settlement_date="2026-02-27"), "can settle from 2 Mar 2026 to 17 Mar 2026"),
        (terms(settlement_date="2026-03-07"), "Nothing settles"),
        (terms(settlement_date=20260305), "Row 1, settlement_date"),
    ],
)
def test_a_request_that_breaks_a_rule_is_refused_with_its_cause(world, sent, cause):
    assert cause in refusal(world.api("MAPLE").post("rfqs/", sent))


def test_what_the_rules_just_allow(world):
    assert len(Request(world, dealers=FIVE_DEALERS, size=100_000).sent["dealers"]) == 5
    assert len(Request(world, legs=[(BILL, "buy")], dealers=[*FIVE_DEALERS, "FENNEL"]).sent["dealers"]) == 6
    assert Request(world, "switch", [(TEN, "buy"), (TEN, "sell")]).sent["state"] == "open"


def test_a_multileg_has_up_to_thirty_legs(world):
    bonds = [
        world.list_bond("BVUS", "UST", f"{2030 + count}-05-15", coupon="4")["isin"] for count in range(26)
    ]
    request = Request(world, "multileg", [(isin, "buy") for isin in (*bonds, TWO, FIVE, SEVEN, TEN)])
    quotes = request.quote("ASPEN", *["100"] * 30)["quotes"]
    assert [leg["state"] for leg in request.click(*(one["id"] for one in quotes))["legs"]] == ["traded"] * 30


def test_only_a_related_client_sends_one_and_only_while_the_market_is_open(world):
    assert "no active trading relationship with DOGWOOD, ELDER" in refusal(
        world.api("PECAN").post("rfqs/", terms(dealers=["DOGWOOD", "ELDER"]))
    )
    assert "for the buy side" in refusal(world.api("ASPEN").post("rfqs/", terms(dealers=["BIRCH"])), 403)
    world.go_to(paris("2026-03-02", "22:59:30"), sweep=False)
    late = Request(world)
    assert late.expires_at == paris("2026-03-02", "23:00") - TICK
    world.wait(seconds=30, sweep=False)
    assert "is closed" in refusal(world.api("MAPLE").post("rfqs/", terms()), 409)
    assert late.read()["state"] == "timed_out"


def test_a_quote_is_firm_for_its_live_time_and_then_subject_to_its_dealer(world):
    first, second = Request(world), Request(world)
    for request in (first, second):
        request.quote("ASPEN", "100-04", seconds=10)
    world.wait(seconds=10, sweep=False)
    assert "firm until" in refusal(first.post("ASPEN", "decline"), 409)
    assert first.click("ASPEN-1")["state"] == "traded"
    world.wait(TICK, sweep=False)
    assert second.read()["quotes"][0]["state"] == "subject"
    assert "not waiting" in refusal(second.post("ASPEN", "confirm"), 409)
    assert (second.click("ASPEN-1")["quotes"][0]["state"], second.trades()) == ("awaiting_confirmation", [])
    assert "already been asked" in refusal(second.post("MAPLE", "accept", quotes="ASPEN-1"), 409)
    assert [second.read(who)["actions"] for who in ("ASPEN", "BIRCH")] == [
        ["quote", "decline", "confirm", "reject"],
        ["quote", "decline"],
    ]
    assert second.do("ASPEN", "confirm")["state"] == "traded"
    assert second.deals() == [("ASPEN", "MAPLE", "100.1250")]


def test_a_rejected_or_changed_quote_cannot_be_clicked_and_a_new_one_is_firm_again(world):
    request = Request(world)
    request.quote("ASPEN", "100-04", seconds=1)
    world.wait(seconds=2, sweep=False)
    request.click("ASPEN-1")
    request.do("ASPEN", "reject")
    assert "no longer stands" in refusal(request.post("MAPLE", "accept", quotes=["ASPEN-1"]), 409)
    request.quote("ASPEN", "100-05")
    request.quote("ASPEN", "100-06")
    assert "from 100-05 to 100-06" in refusal(request.post("MAPLE", "accept", quotes=["ASPEN-2"]), 409)
    request.click("ASPEN-3")
    assert request.deals() == [("ASPEN", "MAPLE", "100.1875")]


@pytest.mark.parametrize(
    "then", ["a click elsewhere", "taking it back", "a requote", "the close", "the expiry"]
)
def test_a_click_that_waits_for_a_dealer_cannot_be_confirmed_after(world, then):
    request = Request(world)
    request.quote("ASPEN", "100-04", seconds=1)
    request.quote("BIRCH", "100-05", seconds=1)
    world.wait(seconds=2, sweep=False)
    request.click("ASPEN-1")
    {
        "a click elsewhere": lambda: request.click("BIRCH-1"),
        "taking it back": lambda: request.do("MAPLE", "take-back"),
        "a requote": lambda: request.quote("ASPEN", "100-08"),
        "the close": lambda: request.do("MAPLE", "close"),
        "the expiry": lambda: world.go_to(request.expires_at + TICK, sweep=False),
    }[then]()
    assert request.post("ASPEN", "confirm", quotes=["ASPEN-1"]).status_code == 409
    assert request.trades() == []


def test_a_switch_is_all_or_nothing_and_its_best_quote_costs_least_in_all(world):
    request = Request(world, "switch")
    assert "every leg needs a price" in refusal(request.post("ASPEN", "quote", prices=["100", None]))
    assert "has 2 leg" in refusal(request.post("ASPEN", "quote", prices=["100"]))
    # The client sells the first and buys the second. CEDAR is the best in neither leg.
    request.quote("ASPEN", "100-08", "100-16")
    request.quote("BIRCH", "100-00", "100-06")
    request.quote("CEDAR", "100-06", "100-08")
    assert [one["dealer"] for one in request.read()["quotes"] if one["best"]] == ["CEDAR"]
    desk, bond = world.api("operations"), world.instrument(TEN, "BVUS")["id"]
    desk.do(f"instruments/{bond}/suspend/", reason="News.")
    assert "is suspended" in refusal(request.post("ASPEN", "quote", prices=["100", "100"]), 409)
    desk.do(f"instruments/{bond}/resume/", reason="Over.")
    assert "no longer stands" in refusal(request.post("MAPLE", "accept", quotes=["CEDAR-1"]), 409)
    request.quote("CEDAR", "100-06", "100-08")
    net = request.click("CEDAR-2")["quotes"][3]["net_cash"]
    assert request.deals() == [("MAPLE", "CEDAR", "100.1875"), ("CEDAR", "MAPLE", "100.2500")]
    sold, bought = (round(float(one["cash_amount"]) * 100) for one in request.trades())
    assert round(float(net) * 100) == bought - sold


def test_a_multilegs_legs_are_quoted_and_traded_each_on_its_own(world):
    request = Request(world, "multileg")
    request.quote("ASPEN", "100-04", "100-08", None)
    request.quote("BIRCH", "100-05", "100-07", "100-02")
    request.quote("BIRCH", None, "100-06", None)
    assert [one["id"] for one in request.read()["quotes"] if one["best"]] == ["ASPEN-1", "BIRCH-3", "BIRCH-4"]
    assert "same leg" in refusal(request.post("MAPLE", "accept", quotes=["ASPEN-1", "BIRCH-1"]))
    assert request.post("MAPLE", "accept", quotes=["ASPEN-1", "BIRCH-2"]).status_code == 409
    assert request.trades() == []
    assert request.click("ASPEN-1", "BIRCH-4")["state"] == "open"
    assert "already traded" in refusal(request.post("MAPLE", "accept", quotes=["BIRCH-1"]), 409)
    assert request.do("MAPLE", "close")["state"] == "partly_traded"
    assert request.deals() == [("ASPEN", "MAPLE", "100.1250"), ("BIRCH", "MAPLE", "100.1875")]
    told = {who: (one := request.read(who), [leg["state"] for leg in one["legs"]])[1] for who in THREE}
    assert told == {
        "ASPEN": ["traded", "done_away", "closed"],
        "BIRCH": ["done_away", "traded", "closed"],
        "CEDAR": ["done_away", "done_away", "closed"],
    }


def test_yields_are_best_when_high_for_a_buyer_and_a_note_can_be_quoted_in_one(world):
    bill = Request(world, legs=[(BILL, "buy")], size=10 * M)
    assert "not in 32nds" in refusal(bill.post("ASPEN", "quote", prices=["99-16"]))
    bill.quote("ASPEN", "3.600")
    bill.quote("BIRCH", "3.59%")
    assert [one["id"] for one in bill.click("ASPEN-1")["quotes"] if one["best"]] == ["ASPEN-1"]
    # A discount of 3.6% for the 438 days from 3 March 2026 to 15 May 2027, over 360.
    assert bill.trades()[0]["cash_amount"] == "9562000.00"
    made = world.api("MAPLE").read(f"trades/{trade(world, '4.2%')}/")
    assert round(float(made["yield"]), 6) == 4.2


@pytest.mark.parametrize(
    ("price", "cause"),
    [
        ("100.16", "write a dash"),
        ("10-04", "too far"),
        ("100-40", "00 to 31"),
        ("NaN", "Give a price such as"),
        ([1], "Give a price"),
    ],
)
def test_a_price_that_is_a_slip_is_refused(world, price, cause):
    assert cause in refusal(Request(world).post("ASPEN", "quote", prices=[price]))


def test_an_agreed_settlement_date_outlasts_a_correction_and_moves_off_a_closed_day(world):
    path, desk = f"trades/{trade(world, settlement_date='2026-03-05')}/", world.api("operations")
    desk.do("closures/", market="BVUS", day="2026-03-03", reason="A storm.")
    assert desk.read(path)["settlement_date"] == "2026-03-05"
    desk.do("closures/", market="BVUS", day="2026-03-05", reason="Another.")
    assert desk.read(path)["settlement_date"] == "2026-03-06"


@pytest.mark.parametrize(
    ("ending", "word"),
    [("done_away", "done away"), ("timed_out", "timed out"), ("closed", "closed it before")],
)
def test_those_who_lose_are_told_how_it_ended(world, ending, word):
    request, emails = Request(world), Email.objects.count()
    request.quote("ASPEN", "100-04")
    request.quote("BIRCH", "100-05")
    assert request.do("CEDAR", "decline", reason="No position.")["actions"] == []
    assert "has declined" in refusal(request.post("CEDAR", "quote", prices=["100"]), 409)
    assert request.read()["dealers"][2] | {"name": ""} == {
        "dealer": "CEDAR",
        "name": "",
        "state": "declined",
        "reason": "No position.",
    }
    {
        "done_away": lambda: request.click("ASPEN-1"),
        "timed_out": lambda: world.wait(seconds=91),
        "closed": lambda: request.do("MAPLE", "close"),
    }[ending]()
    for dealer in ("BIRCH", "CEDAR"):
        (notice,) = [one for one in world.notices(dealer, "rfq_ended") if one.record_id == str(request.id)]
        assert word in notice.body
        assert request.read(dealer)["state"] == ending
        assert request.id in [one["id"] for one in world.api(dealer).all(f"rfqs/?state={ending}")]
    assert not Email.objects.filter(pk__gt=emails, kind="rfq_ended").exists()


def test_the_portals_forms_take_pasted_legs_and_typed_prices(world):
    client, dealer = world.browser("MAPLE"), world.browser("ASPEN")
    legs = f"CUSIP\tSide\tSize\n{TWO[2:11]}\tBUY\t5,000,000.00\r\n\r\n"
    legs += f'{TEN},S,"2,000,000",03/04/2026\n{FIVE} b 2.5m'
    sent = {"market": "BVUS", "kind": "multileg", "legs": legs, "dealers": THREE}
    assert client.post("/portal/rfqs/new/", sent).url == "/screen/BVUS/"
    made = world.api("MAPLE").all("rfqs/")[0]
    assert [(leg["side"], leg["size"]) for leg in made["legs"]] == [
        ("buy", 5 * M),
        ("sell", 2 * M),
        ("buy", 2_500_000),
    ]
    page = f"/portal/rfqs/{made['id']}/"
    assert dealer.post(f"{page}quote/", {"prices": "- 100-04+ -", "live_seconds": 5}).status_code == 302
    assert "ASPEN, leg 2: 100-04+" in client.get(f"{page}accept/").text
    text = client.post(f"{page}accept/", {"quotes": ["ASPEN-1"]}, follow=True).text
    assert all(word in text for word in ("4 Mar 2026", "Traded", "08:30:00 EST"))


def test_the_same_price_again_spoils_no_click(world):
    firm, subject = Request(world), Request(world)
    subject.quote("ASPEN", "100-04", seconds=1)
    world.wait(seconds=2, sweep=False)
    subject.click("ASPEN-1")
    for request in (firm, firm, subject):
        request.quote("ASPEN", "100-04")
    assert [firm.click("ASPEN-1")["state"], subject.do("ASPEN", "confirm")["state"]] == ["traded"] * 2


def test_a_halted_leg_does_not_hold_up_a_multilegs_others(world):
    request = Request(world, "multileg")
    world.api("operations").do(f"instruments/{world.instrument(TEN, 'BVUS')['id']}/suspend/", reason="News.")
    assert [one["legs"] for one in request.quote("ASPEN", "100", "100", "100")["quotes"]] == [[1], [2]]
