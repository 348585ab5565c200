"""One bond's terms and issuer, whichever market lists it first."""

import pytest

from tests.imports.desk import Upload
from tests.instruments.test_life_cycle import act, trade_in
from tests.world import ELIGIBLE, refusal

FRENCH = {"isin": "FR00TEST0016", "coupon": "3"}
FRANCES_LEI = "969500KCGF3SUYJHPV70"


def test_a_state_that_is_named_by_its_lei_is_still_its_debt_offices(world):
    world.list_bond("EBM", "GOV", "2034-05-25", **FRENCH, **ELIGIBLE, issuer=FRANCES_LEI)
    bond = world.api("operations").do("instruments/", market="FR", isin=FRENCH["isin"], **{"class": "OAT"})
    assert world.api("dmo").get(f"trades/{trade_in(world, bond)['id']}/").status_code == 200
    act(world, bond, "suspend", reason="Volatile.")
    assert len(world.notices("dmo", "instrument_suspended")) == 1  # FR 3.2


def test_a_foreign_states_euro_bond_is_not_taken_for_frances_by_its_isin(world):
    sent = {"market": "EBM", "class": "SOV", "name": "Test", "maturity": "2034-05-25", **FRENCH, **ELIGIBLE}
    assert "Give the state" in refusal(world.api("operations").post("instruments/", sent))
    bond = world.api("operations").do("instruments/", **sent, issuer="MA")
    assert world.api("dmo").get(f"instruments/{bond['id']}/").status_code == 404


@pytest.mark.parametrize(
    "term",
    [
        {"first_settlement": "2026-03-10"},
        {"issue_date": "2026-01-15"},
        {"settlement_days": 3},
        {"issuer": "DE"},
    ],
)
def test_a_second_listing_drops_no_term_in_silence(world, term):
    bond = world.list_bond("FR", "OAT", "2034-05-25", coupon="3")
    sent = {"market": "EBM", "class": "GOV", "isin": bond["isin"], **ELIGIBLE}
    assert "is known with" in refusal(world.api("operations").post("instruments/", sent | term))
    world.api("operations").do("instruments/", **sent, settlement_days=2, frequency=1, issuer=FRANCES_LEI)


def test_a_floaters_rate_is_corrected_by_its_fixing(world):
    floater = world.list_bond("FR", "TEC", "2034-01-25", coupon="3")
    sent = {"coupon": "2", "reason": "Mistyped."}
    answer = world.api("operations").post(f"instruments/{floater['id']}/correct-terms/", sent)
    assert "Set a coupon fixing" in refusal(answer)
    assert act(world, floater, "correct-terms", name="TEC 10", reason="Mistyped.")["name"] == "TEC 10"


def test_a_corrected_issuer_moves_the_bond_to_the_right_debt_office(world):
    bond = world.list_bond("EBM", "SOV", "2034-05-25", **FRENCH, **ELIGIBLE, issuer="FR")
    assert world.api("dmo").get(f"instruments/{bond['id']}/").status_code == 200
    assert act(world, bond, "correct-issuer", issuer="ma", reason="Mistyped.")["issuer"] == "MA"
    assert world.api("dmo").get(f"instruments/{bond['id']}/").status_code == 404


def test_an_issuer_that_another_listing_rules_out_is_refused(world):
    bond = world.list_bond("EBM", "GOV", "2034-05-25", **FRENCH, **ELIGIBLE)
    world.api("operations").do("instruments/", market="FR", isin=FRENCH["isin"], **{"class": "OAT"})
    sent = {"issuer": "MA", "reason": "No."}
    assert "only the bonds of issuer FR" in refusal(
        world.api("operations").post(f"instruments/{bond['id']}/correct-issuer/", sent)
    )


def test_a_file_neither_guesses_a_foreign_bonds_issuer_nor_drops_a_term_in_silence(world):
    (row,) = Upload(world, "isin,class,coupon,maturity\nFR00TEST0016,SOV,3,2034-05-25", "EBM").rows()
    assert (row.outcome, "Give the state" in row.reason) == ("refused", True)
    world.list_bond("FR", "OAT", "2034-05-25", **FRENCH)
    (row,) = Upload(world, "isin,class,issue date\nFR00TEST0016,GOV,2024-05-25", "EBM").rows()
    assert "known with no issue date" in row.reason
