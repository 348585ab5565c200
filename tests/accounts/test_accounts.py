from datetime import timedelta

import pytest
import time_machine

from apps.accounts.models import ApiKey, Organisation
from apps.sandbox.demo import access, cast
from tests.accounts.people import PASSWORD, link_sent_to
from tests.world import START, Api

FIRM = {
    "firm_name": "Banque Éclair SA",
    "lei": cast.Firm("Eclair").lei.lower(),
    "name": "Éclair officer",
    "email": "Officer@eclair.example",
    "password1": PASSWORD,
    "password2": PASSWORD,
}


def test_a_firm_registers_and_gets_in_only_after_confirming_its_email(world, client):
    client.post("/accounts/signup/", FIRM)
    client.post("/accounts/login/", {"login": FIRM["email"], "password": PASSWORD})
    assert client.get("/portal/").status_code == 302
    client.post(link_sent_to(FIRM["email"]))
    assert "Start an application" in client.get("/portal/").text
    firm = Organisation.objects.get(name=FIRM["firm_name"])
    assert (firm.code, firm.lei) == ("ECLAIR", FIRM["lei"].upper())


def test_a_wrong_lei_stops_the_registration(world, client):
    assert "check digits" in client.post("/accounts/signup/", FIRM | {"lei": FIRM["lei"][:-2] + "00"}).text
    assert not Organisation.objects.filter(name=FIRM["firm_name"]).exists()


def test_a_members_colleague_is_sent_to_its_compliance_officer(world, client):
    assert "already a member" in client.post("/accounts/signup/", FIRM | {"lei": cast.MEMBERS[0].lei}).text


@pytest.mark.parametrize(
    ("name", "code"), [(cast.MEMBERS[0].name, "ALBA2"), ("La Banque de Vireo", "VIREO"), ("銀行", "FIRM")]
)
def test_a_new_firm_gets_a_code_of_its_own_and_reaches_no_other_firms_records(world, client, name, code):
    client.post("/accounts/signup/", FIRM | {"firm_name": name})
    client.post(link_sent_to(FIRM["email"]))
    assert world.user(FIRM["email"].lower()).organisation.code == code
    assert client.get("/portal/memberships/").context["rows"] == []


def test_a_demo_user_signs_in_with_what_access_json_says(world, client, settings):
    user = access.read(settings.ACCESS_FILE)[0]
    client.post("/accounts/login/", {"login": user["username"], "password": user["password"]})
    assert client.get("/screen/FR/").status_code == 200


def test_registering_a_known_email_says_nothing_and_creates_nothing(world, client):
    response = client.post("/accounts/signup/", FIRM | {"email": "trader@alba.example"})
    assert response.url == "/accounts/confirm-email/"
    assert not Organisation.objects.filter(name=FIRM["firm_name"]).exists()


def test_a_trader_whom_the_firm_adds_chooses_a_password_and_reaches_the_screen(world, client):
    (membership,) = world.api("ALBA officer").all("memberships/?market=FR")
    world.api("ALBA officer").do(
        f"memberships/{membership['id']}/add-trader/", name="Second", email="two@alba.example"
    )
    form = client.get(link_sent_to("two@alba.example")).url
    client.post(form, {"password1": PASSWORD, "password2": PASSWORD})
    client.post("/accounts/login/", {"login": "two@alba.example", "password": PASSWORD})
    assert client.get("/screen/FR/").status_code == 200


def test_a_firm_cannot_take_over_another_firms_user(world):
    (membership,) = world.api("ALBA officer").all("memberships/?market=FR")
    body = {"name": "Ours now", "email": "compliance@bora.example"}
    assert (
        world.api("ALBA officer").post(f"memberships/{membership['id']}/add-trader/", body).status_code == 400
    )
    assert "trader" not in world.actor("BORA officer").grants


def test_a_token_is_shown_once_stored_as_a_digest_and_expires(world):
    key = world.api("dmo").do("api-keys/", name="Nightly", days=1)
    assert world.api("dmo").read(f"api-keys/{key['id']}/")["token"] is None
    assert key["token"] not in str(list(ApiKey.objects.values()))
    assert Api(key["token"]).get("trades/").status_code == 200
    with time_machine.travel(START + timedelta(days=1)):
        assert Api(key["token"]).get("trades/").status_code == 401


def test_a_revoked_key_and_a_deactivated_user_are_shut_out(world):
    key = world.api("dmo").do("api-keys/", name="Nightly")
    world.api("dmo").do(f"api-keys/{key['id']}/revoke/")
    assert Api(key["token"]).get("trades/").status_code == 401
    portal = world.browser("dmo")
    world.api("administrator").do(f"users/{world.user('dmo').pk}/deactivate/", reason="Left.")
    assert (world.api("dmo").get("trades/").status_code, portal.get("/portal/").status_code) == (401, 302)


@pytest.mark.parametrize(
    ("who", "role"), [("ALBA", "operations"), ("operations", "trader"), ("dmo", "authority")]
)
def test_a_role_must_fit_the_users_organisation(world, who, role):
    body = {"role": role, "market": "FR"}
    assert world.api("administrator").post(f"users/{world.user(who).pk}/grant-role/", body).status_code == 400


def test_an_administrator_cannot_change_their_own_roles(world):
    path = f"users/{world.user('administrator').pk}/grant-role/"
    assert world.api("administrator").post(path, {"role": "operations", "market": "FR"}).status_code == 403


def test_a_revoked_role_stops_working(world):
    user = world.user("dmo-us")
    world.api("administrator").do(f"users/{user.pk}/revoke-role/", grant=user.grants.get().pk)
    assert world.api("dmo-us").get("trades/").status_code == 403
