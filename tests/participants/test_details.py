from apps.core.models import Email
from tests.world import refusal


def test_a_firm_manages_its_own_users_in_its_own_markets(world):
    firm, person = (
        world.api("ISARD officer"),
        {"name": "New", "email": "new@isard.example", "role": "trader", "market": "FR"},
    )
    for wrong in ({"role": "operations"}, {"market": "BE"}, {"market": "*"}, {"organisation": "ALBA"}):
        assert firm.post("users/", person | wrong).status_code == 400
    assert firm.post("users/", person | {"organisation": None}).status_code == 403
    made = firm.do("users/", **person)
    path = f"users/{made['id']}/"
    assert made["organisation"] == "ISARD"
    assert len(firm.do(f"{path}grant-role/", role="firm_compliance", market="EBM")["grants"]) == 2
    assert not firm.do(f"{path}deactivate/", reason="Left.")["is_active"]
    assert firm.do(f"{path}reactivate/", reason="Back.")["is_active"]
    world.api("administrator").do(f"{path}deactivate/", reason="A stolen password.")
    assert firm.post(f"{path}reactivate/", {"reason": "Back."}).status_code == 403
    assert (
        firm.post(f"users/{world.user('ISARD officer').pk}/deactivate/", {"reason": "Me."}).status_code == 403
    )


def test_new_officers_can_serve_every_market_and_those_replaced_are_told(world):
    new = {"representative_name": "Head of trading", "representative_email": "head@bora.example"}
    world.api("BORA officer").do(world.membership("BORA") + "set-officers/", everywhere=True, **new)
    assert {one["representative_email"] for one in world.api("BORA officer").all("memberships/")} == {
        "head@bora.example"
    }
    assert Email.objects.filter(to="rates@bora.example", kind="details_updated").exists()


def test_belgium_has_one_account_and_a_new_agent_needs_a_new_power_of_attorney(world):
    firm, path = world.api("BORA officer"), world.membership("BORA", "BE") + "set-settlement/"
    assert firm.post(path, {"accounts": ["1", "2"]}).json()["article"] == "BE 5.1"
    assert firm.do(world.membership("BORA") + "set-settlement/", accounts="a 1, b2")["settlement"][
        "accounts"
    ] == ["A1", "B2"]
    assert "must keep its access" in refusal(
        firm.post(path, {"depository_access": "none", "depository_agent": ""})
    )
    signed = firm.upload(path, accounts="1", attorney=b"Signed", attorney_signed_on="2026-03-01").json()[
        "settlement"
    ]
    assert (signed["depository"], signed["attorney_signed_on"]) == ("National Bank of Belgium", "2026-03-01")
    assert "signed by Other Custody" in refusal(firm.post(path, {"depository_agent": "Other Custody"}))
    assert world.notices("operations", "details_updated")


def test_clearing_is_optional_in_belgium_and_starting_it_needs_the_ccp_form(world):
    firm, path = world.api("BORA officer"), world.membership("BORA", "BE") + "set-settlement/"
    assert "LCH SA" in refusal(
        firm.post(world.membership("BORA") + "set-settlement/", {"clearing_access": "none"})
    )
    assert firm.do(path, clearing_access="none")["ccp"] is False
    assert "application form" in refusal(firm.post(path, {"clearing_access": "direct"}))
    assert firm.upload(path, clearing_access="direct", ccp_form=b"Form").json()["ccp"] is True
