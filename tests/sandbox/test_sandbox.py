from datetime import date, datetime, timedelta

import pytest
import time_machine
from allauth.mfa.totp.internal.auth import TOTP, generate_totp_secret
from django.conf import settings
from django.db import DatabaseError, connection, transaction

from apps.core import audit, clock
from apps.core.actors import Role
from apps.core.errors import WrongState
from apps.core.models import Installation
from apps.instruments import conventions
from apps.instruments.models import Bond, Instrument
from apps.sandbox.demo import access
from apps.sandbox.demo.stage import open_everywhere
from apps.trading import verification
from mtsoffice import preparation
from tests.tampering import tamper
from tests.world import PARIS, START


@pytest.mark.parametrize(
    ("today", "chosen"),
    [
        ("2026-03-02", "2026-03-02"),
        ("2026-03-01", "2026-02-27"),
        ("2026-04-06", "2026-04-01"),  # Easter closes TARGET, and Denmark on the Thursday too.
        ("2026-11-26", "2026-11-25"),  # Thanksgiving.
        ("2027-01-03", "2026-12-30"),
    ],
)
def test_a_sandbox_starts_on_a_day_when_every_market_is_open(today, chosen):
    assert open_everywhere(date.fromisoformat(today)) == date.fromisoformat(chosen)


@pytest.mark.long
def test_the_seed_works_just_after_easter_its_clock_change_and_a_quarters_end(
    committing_world, tmp_path, settings
):
    moment = "2027-04-01T00:05+02:00"
    with connection.cursor() as cursor:
        cursor.execute("DROP SCHEMA public CASCADE; CREATE SCHEMA public")
    settings.ACCESS_FILE = tmp_path / "access.json"
    with time_machine.travel(datetime.fromisoformat(moment), tick=False):
        preparation.prepare(sandbox=True)
        assert clock.now().astimezone(PARIS).isoformat()[:16] == f"{moment[:10]}T14:30"
    assert audit.verify()
    assert verification.verify("FR")[1] > 50


def test_access_json_has_each_role_and_one_trader_for_each_active_firm(world):
    users = access.read(settings.ACCESS_FILE)
    assert settings.ACCESS_FILE.stat().st_mode & 0o777 == 0o600
    assert {user["role"] for user in users} == set(Role)
    members = world.api("operations").all("memberships/?state=active&market=FR")
    members += world.api("operations").all("memberships/?state=active&market=BVUS")
    assert sorted(user["firm"] for user in users if user["role"] == "trader") == sorted(
        one["firm"] for one in members
    )
    assert {user["firm"] for user in users[:12]} <= {one["firm"] for one in members if one["is_svt"]}
    makers = {one["firm"] for one in world.api("operations").all("memberships/?market=EBM&role=market_maker")}
    assert all(user["firm"] in makers and {"FR", "EBM"} <= set(user["markets"]) for user in users[:12])
    staff = next(user for user in users if user["role"] == "operations")
    assert sorted(staff["markets"]) == ["BE", "BVUS", "DK", "EBM", "FI", "FR"]
    offices = {world.actor(user["username"]).issuer for user in users if user["role"] == "dmo"}
    assert offices == {bond.issuer for bond in Bond.objects.all() if len(bond.issuer) == 2}


def test_the_demo_shows_each_main_state(world):
    def states(name):
        return {record["state"] for record in world.api("management").all(f"{name}/")}

    assert states("applications") == {"submitted", "information_requested", "admitted", "refused"}
    assert states("cancellations") == {"cancelled", "upheld", "lapsed", "awaiting_decision"}
    assert states("instruments") == set(Instrument.State)
    assert states("amendments") == {"proposed", "approved", "in_force"}
    assert states("imports") == {"previewed", "applied"}
    assert {one["class"] for one in world.api("management").all("instruments/")} == set(
        conventions.bond_classes()
    )
    assert {one["missing"] for one in world.api("management").all("trades/")} == {""}
    assert states("relationships") == {"requested", "active", "refused", "ended"}
    assert states("rfqs") == {"open", "traded", "partly_traded", "timed_out", "closed"}
    assert states("executable-orders") == {"pending", "traded", "rejected", "timed_out"}
    assert states("polls") == {"answered", "silent"}


def test_operations_move_the_clock_forward_and_it_is_audited(world):
    desk = world.api("operations")
    assert desk.do("sandbox/clock/", advance_seconds=90.5) == {"now": "2026-03-02T14:31:30.500000+01:00"}
    assert "only moves forward" in desk.post("sandbox/clock/", {"advance_seconds": -1}).json()["detail"]
    assert world.api("management").all("audit-entries/")[0]["action"] == "installation.advance_clock"


def test_the_page_jumps_to_the_next_close_and_the_next_open(world):
    desk, seen = world.browser("operations"), []
    for phase in ("closed", "open"):
        assert desk.post("/sandbox/clock/", {"until": phase, "next": "//elsewhere.example"}).url == "/staff/"
        clock.forget()
        seen.append(clock.now() - START)
    assert seen == [timedelta(hours=3), timedelta(hours=17, minutes=45)]


def test_a_sandbox_can_never_become_production(world):
    with pytest.raises(WrongState, match="is a sandbox"):
        preparation.prepare(sandbox=False)
    with pytest.raises(DatabaseError), transaction.atomic():
        Installation.objects.update(sandbox=False, clock_offset=timedelta())


def test_production_has_no_sandbox_route_and_its_clock_cannot_move(world, client, monkeypatch):
    tamper("UPDATE core_installation SET sandbox = false, clock_offset = '0'")
    monkeypatch.setattr(clock, "_seen", None)
    assert client.get("/").url == "/accounts/login/"
    assert client.post(f"/sandbox/sign-in/{world.user('operations').pk}/").status_code == 404
    desk = world.browser("operations")
    TOTP.activate(world.user("operations"), generate_totp_secret())
    assert [desk.get(page).status_code for page in ("/sandbox/", "/sandbox/mailbox/")] == [404, 404]
    assert desk.post("/sandbox/clock/", {"advance_seconds": 1}).status_code == 404
    assert world.api("operations").post("sandbox/clock/", {"advance_seconds": 1}).status_code == 404
    assert "Sandbox" not in desk.get("/staff/").text
    with pytest.raises(DatabaseError), transaction.atomic():
        clock.shift(timedelta(seconds=1))
