from datetime import datetime

import pytest

from apps.core.models import Email
from apps.instruments.models import Bond, Instrument
from apps.sandbox.demo import cast
from tests.world import BOND, PARIS, TICK, quote

ISIN = "FR00TEST0016"
OAT = {
    "market": "FR",
    "isin": ISIN,
    "name": "OAT 2.75% 2031",
    "class": "OAT",
    "coupon": "2.75",
    "maturity": "2031-02-25",
}


def listed(world, **changes):
    return world.api("operations").do("instruments/", **OAT | changes)


def test_a_listed_bond_trades_at_once_and_every_participant_is_told(world):
    assert world.send("ALBA", quote(ISIN, bid="99.50"))[0]["article"] == "FR 3.1"
    assert listed(world)["state"] == "trading"
    assert world.send("ALBA", quote(ISIN, bid="99.50"))[0]["type"] == "accepted"
    for who in ("ALBA", "ORIEL", "ORIEL officer"):
        assert ISIN in world.notices(who, "instrument_listed")[0].body
    assert Email.objects.filter(to="trader@oriel.example", body__contains=ISIN).count() == 1
    assert world.notices("UMBER officer") == []  # Admitted, but has not signed.


@pytest.mark.parametrize(
    ("changes", "minimum"),
    [
        ({"maturity": "2036-11-25"}, 5_000_000),  # The demo's 10-year benchmark matures that day.
        ({"maturity": "2036-11-26"}, 2_500_000),
        ({"class": "BTAN"}, 5_000_000),
        ({"class": "BTF", "coupon": None}, 5_000_000),
        ({"class": "TEC"}, 2_500_000),
        ({"class": "OATI"}, 2_500_000),
        ({"class": "STRIP", "coupon": None}, 1_000_000),
        ({"min_size_override": "2 500 000"}, 2_500_000),
    ],
)
def test_minimum_sizes_follow_article_5_5(world, changes, minimum):
    assert listed(world, **changes)["min_quote_size"] == minimum


@pytest.mark.parametrize(("maturity", "minimum"), [("2036-03-02", 5_000_000), ("2036-03-03", 2_500_000)])
def test_with_no_benchmark_marked_the_line_is_ten_years_from_today(world, maturity, minimum):
    Instrument.objects.update(benchmark_years=None)
    assert listed(world, maturity=maturity)["min_quote_size"] == minimum


@pytest.mark.parametrize(
    ("changes", "field", "cause"),
    [
        ({"isin": "FR00TEST0017"}, "isin", "check digit"),
        ({"isin": "BE00TEST0015"}, "isin", "start with FR"),
        ({"maturty": "2031-02-25"}, "maturty", "not a field"),
        ({"isin": "FR00TEST"}, "isin", "two letters"),
        ({"isin": BOND.lower()}, "isin", "already listed"),
        ({"maturity": "2026-03-02"}, "maturity", "after today"),
        ({"maturity": "2026-03-04"}, "maturity", "before a trade could settle"),
        ({"issue_date": "2025-11-01", "first_coupon": "2027-03-01"}, "first_coupon", "out of step"),
        (
            {"issue_date": "2026-03-10", "first_settlement": "2026-03-09"},
            "first_settlement",
            "interest starts",
        ),
        ({"auction_date": "2026-03-05"}, "first_settlement", "auction"),
        ({"tick_override": "0"}, "tick_override", "above zero"),
        ({"currency": "usd"}, "currency", "in EUR"),
        ({"issuer": "BE"}, "issuer", "only the bonds of issuer FR"),
        ({"maturity": "9999-12-31"}, "maturity", "century"),
        ({"maturity": 2031}, "maturity", "as a string"),
        ({"issue_date": "2031-02-25"}, "issue_date", "before maturity"),
        ({"coupon": None}, "coupon", "needs a coupon"),
        ({"class": "BTF"}, "coupon", "no coupon"),
        ({"class": "OLO"}, "class", "OLO"),
        ({"class": "STRIP", "coupon": None, "reference_price": "84.20"}, "reference_price", "yield"),
        ({"reference_price": "0"}, "reference_price", "above zero"),
        ({"benchmark_years": 10}, "benchmark_years", "Only a benchmark"),
        ({"name": {"en": "OAT"}}, "name", "string"),
        ({"market": "XX"}, "market", "valid choice"),
    ],
)
def test_a_bad_listing_names_its_cause_and_leaves_nothing(world, changes, field, cause):
    response = world.api("operations").post("instruments/", OAT | changes)
    assert response.status_code == 400
    assert cause in response.json()["errors"][field][0]
    assert not Bond.objects.filter(isin=ISIN).exists()
    assert world.notices("ALBA") == []


def test_figures_are_read_as_french_desks_type_them(world):
    bond = listed(
        world, isin=" fr00 test 0016", coupon="2,75 %", reference_price="99,5", maturity="25/02/2031"
    )
    assert (bond["isin"], bond["coupon"], bond["reference_price"], bond["maturity"]) == (
        ISIN,
        "2.75",
        "99.50",
        "2031-02-25",
    )


def test_a_new_reference_price_reaches_the_book(world):
    bond = listed(world, reference_price="9.95")
    assert world.send("ALBA", quote(ISIN, bid="99.50"))[0]["type"] == "rejected"
    world.api("operations").do(f"instruments/{bond['id']}/set-reference-price/", reference_price="99.50")
    assert world.send("ALBA", quote(ISIN, bid="99.50"))[0]["type"] == "accepted"


def test_a_bond_stops_trading_when_a_trade_could_no_longer_settle_before_maturity(world):
    bond = listed(world, maturity="2026-03-06")  # Wednesday's trades would settle on that Friday.
    world.go_to(datetime(2026, 3, 4, tzinfo=PARIS) - TICK)
    assert world.api("ALBA").read(f"instruments/{bond['id']}/")["state"] == "trading"
    world.wait(hours=10)
    assert world.api("ALBA").read(f"instruments/{bond['id']}/")["state"] == "matured"
    assert world.send("ALBA", quote(ISIN, bid="99.50"))[0]["article"] == "FR 3.1"


def test_a_linkers_benchmark_does_not_move_the_line_for_nominal_bonds(world):
    linker = {"class": "OATI", "category": "benchmark", "benchmark_years": 10, "maturity": "2037-07-25"}
    listed(world, isin=cast.Bond(99, "OATI", None, 0, 1, "").isin, **linker)
    assert listed(world, maturity="2037-05-25")["min_quote_size"] == 2_500_000
