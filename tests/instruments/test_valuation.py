"""The figures that a trade stores. Each expected value is worked out beside it."""

from decimal import Decimal

import pytest

from apps.instruments.models import Instrument
from apps.trading import verification
from tests.world import BOND, M, paris, refusal


def traded(world, bond, price, size=10 * M):
    return world.api("BORA").read(
        f"trades/{world.trade(isin=bond['isin'], price=price, size=size, market=bond['market'])}/"
    )


def again(world, trade):
    return world.api("BORA").read(f"trades/{trade['id']}/")


def feed(world, bond, action, **sent):
    return world.api("operations").post(f"instruments/{bond['id']}/{action}/", sent)


def test_a_bond_bought_at_par_on_its_coupon_date_yields_its_coupon(world):
    trade = traded(world, world.list_bond("FR", "OAT", "2028-03-04", coupon="4"), "100.00")
    assert (trade["settlement_date"], trade["yield"], trade["accrued"], trade["cash_amount"]) == (
        "2026-03-04",
        "4.00",
        "0.00",
        "10000000.00",
    )
    # The modified duration is (1 - 1.04^-2) / 0.04.
    assert round(Decimal(trade["basis_point_value"]), 6) == Decimal("0.018861")


def test_cash_includes_accrued_interest_and_is_rounded_once(world):
    trade = traded(world, world.list_bond("FR", "OAT", "2031-02-25", coupon="2.75"), "99.54", 5 * M)
    # 4,977,000 and 7 days of 137,500 in 365, which is 2,636.986.
    assert (trade["accrued"], trade["cash_amount"], trade["currency"]) == ("0.052739726", "4979636.99", "EUR")


@pytest.mark.parametrize(("rate", "cash"), [("2.000", "9900990.10"), ("-0.500", "10025062.66")])
def test_a_bill_is_priced_from_its_yield(world, rate, cash):
    trade = traded(world, world.list_bond("FR", "BTF", "2026-08-31"), rate)  # 180 days from settlement.
    assert (Decimal(trade["yield"]), trade["cash_amount"]) == (Decimal(rate), cash)


@pytest.mark.parametrize(
    ("market", "code", "settles"), [("FI", "RFG", "2026-04-07"), ("DK", "DKB", "2026-04-08")]
)
def test_settlement_skips_the_markets_own_holidays(world, market, code, settles):
    bond = world.list_bond(market, code, "2031-04-15", coupon="2")
    world.go_to(paris("2026-04-01"))
    assert traded(world, bond, "99.00")["settlement_date"] == settles


def test_a_bonds_own_frequency_and_settlement_lag_are_used(world):
    bond = world.list_bond("FI", "RFG", "2031-08-01", coupon="3.62", frequency=2, settlement_days=1)
    trade = traded(world, bond, "100.00")  # 30 days of a half-year of 181.
    assert (trade["settlement_date"], trade["accrued"]) == ("2026-03-03", "0.30")


def test_a_linker_says_that_its_ratio_is_missing_until_it_is_given(world):
    bond = world.list_bond("FR", "OATI", "2030-03-04", coupon="1")
    trade = traded(world, bond, "98.00")
    assert (trade["cash_amount"], trade["missing"]) == (
        None,
        "The index ratio for 4 Mar 2026 has not been given.",
    )
    assert trade["missing"] in world.browser("operations").get("/staff/").text
    feed(world, bond, "set-index-ratio", day="2026-03-03", ratio="1.2")
    assert again(world, trade)["cash_amount"] is None
    feed(world, bond, "set-index-ratio", ratio="1,25")
    assert (again(world, trade)["cash_amount"], again(world, trade)["missing"]) == ("12250000.00", "")
    assert "EUR 12,250,000.00" in world.notices("ALBA", "trade_restated")[0].body
    assert traded(world, bond, "98.00")["cash_amount"] == "12250000.00"
    assert verification.verify("FR")


def test_a_settled_trade_keeps_its_figures_when_an_input_is_corrected(world):
    bond = world.list_bond("FR", "OATI", "2030-03-04", coupon="1")
    feed(world, bond, "set-index-ratio", ratio="1.25")
    trade = traded(world, bond, "98.00")
    world.go_to(paris("2026-03-05"))
    assert feed(world, bond, "set-index-ratio", day="2026-03-04", ratio="1.3").status_code == 200
    assert again(world, trade)["cash_amount"] == "12250000.00"
    step = world.api("operations").read(f"instruments/{bond['id']}/timeline/")["results"][-1]
    assert step["details"]["index_ratio"] == {"from": "1.25", "to": "1.30"}


def test_a_floater_needs_the_fixing_of_the_period_in_which_it_settles(world):
    bond = world.list_bond("BE", "BFR", "2030-03-10", coupon="3.6")
    assert traded(world, bond, "100.00")["accrued"] == "0.84"  # 84 days from 10 December, over 360.
    world.go_to(paris("2026-03-10"))
    trade = traded(world, bond, "100.00")
    assert "period from 10 Mar 2026" in trade["missing"]
    feed(world, bond, "set-coupon-fixing", day="2026-04-01", rate="1.8")
    assert again(world, trade)["cash_amount"] == "10001000.00"


@pytest.mark.parametrize(
    ("code", "action", "sent", "status", "cause"),
    [
        ("OAT", "set-index-ratio", {"ratio": "1.2"}, 409, "not inflation-linked"),
        ("OATI", "set-index-ratio", {"ratio": "121.4"}, 400, "the index itself"),
        ("TEC", "set-coupon-fixing", {"rate": "2", "day": "2031-01-01"}, 400, "after the bond’s maturity"),
        ("OAT", "set-reference-price", {"reference_price": "99", "day": "2026-03-03"}, 400, "day to come"),
        ("OAT", "set-thresholds", {}, 400, "at least one"),
    ],
)
def test_an_input_that_cannot_be_right_is_refused(world, code, action, sent, status, cause):
    assert cause in refusal(
        feed(world, world.list_bond("FR", code, "2030-03-04", coupon="1"), action, **sent), status
    )


def test_an_older_reference_price_joins_the_history_and_leaves_the_current_one(world):
    bond = world.list_bond("FR", "OAT", "2030-03-04", coupon="1", reference_price="95.00")
    assert (
        feed(world, bond, "set-reference-price", reference_price="94.00", day="2026-02-27").json()[
            "reference_price"
        ]
        == "95.00"
    )
    feed(world, bond, "set-thresholds", liquid=False, pre_trade_lis="6 000 000")
    figures = world.api("ALBA").read(f"instruments/{bond['id']}/reference-data/")["figures"]
    assert [tuple(one.values()) for one in figures] == [
        ("reference_price", "2026-03-02", "95"),
        ("reference_price", "2026-02-27", "94"),
        ("liquid", "2026-03-02", "0"),
        ("pre_trade_lis", "2026-03-02", "6000000"),
    ]


def test_cash_flows_and_a_valuation_by_api(world):
    bond = world.list_bond("BVUS", "UST", "2027-02-28", coupon="4")
    path, desk = f"instruments/{bond['id']}/", world.api("operations")
    assert [tuple(one.values()) for one in desk.read(f"{path}cash-flows/")["payments"]] == [
        ("2026-08-31", "2.00", "0.00"),
        ("2027-02-28", "2.00", "100.00"),
    ]
    assert "no reference price" in desk.read(f"{path}valuation/")["missing"]
    # 3 days of a half-year of 184.
    assert desk.read(f"{path}valuation/?price=99.5&size=1000000")["cash_amount"] == "995326.09"
    assert "not both" in refusal(desk.get(f"{path}valuation/?price=99&yield=4"))
    assert "Enter a number" in world.browser("operations").get(f"/staff/{path}?price=high").text


def test_the_price_history_weights_by_size_and_leaves_out_cancelled_trades(world):
    bond = world.list_bond("FR", "OAT", "2030-03-04", coupon="1")
    traded(world, bond, "99.00", 5 * M)
    traded(world, bond, "99.40", 15 * M)
    request = world.api("ALBA").do("cancellations/", trade=traded(world, bond, "80.00")["id"], reason="Slip.")
    world.api("BORA").do(f"cancellations/{request['id']}/agree/")
    (day,) = world.api("CIRRUS").read(f"instruments/{bond['id']}/prices/")["days"]
    assert (day["average"], day["low"], day["high"], day["volume"]) == ("99.30", "99.00", "99.40", 20 * M)


def test_the_curve_takes_the_latest_trade_or_else_the_reference(world):
    bond = world.list_bond("FI", "RFG", "2028-03-04", coupon="0", reference_price="96.1169")

    def point():
        return next(
            one
            for one in world.api("ALBA").read("markets/FI/yield-curve/")["points"]
            if one["isin"] == bond["isin"]
        )

    assert (point()["source"], point()["yield"], point()["years"]) == ("reference", "2.00", "2.01")
    traded(world, bond, "100.00")
    assert (point()["source"], point()["yield"]) == ("trade", "0.00")
    assert {one["issuer"] for one in world.api("dmo").read("markets/EBM/yield-curve/")["points"]} == {"FR"}


def test_every_bonds_and_markets_page_draws(world):
    page = world.browser("operations")
    for pk in Instrument.objects.values_list("pk", flat=True):
        for tab in ("", "reference-data"):
            assert page.get(f"/staff/instruments/{pk}/?tab={tab}").status_code == 200
    assert "<polyline" in page.get(f"/staff/instruments/{world.instrument(BOND)['id']}/").text
    for market in world.api("operations").all("markets/"):
        assert "<polyline" in page.get(f"/staff/markets/{market['code']}/?tab=yield-curve").text
