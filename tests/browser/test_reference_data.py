"""An operator loads its own bonds and amends its own rules, on the real processes."""

from datetime import date, timedelta

import pytest
from playwright.sync_api import expect
from stdnum import isin

from tests.browser.steps import act, fill, state

pytestmark = pytest.mark.long


def test_a_long_list_is_previewed_corrected_and_applied_by_a_worker(sandbox, visit, photograph, tmp_path):
    stems = [f"DK9{number:08d}" for number in range(3_200)]
    lines = [
        f"{stem}{isin.calc_check_digit(stem)};Danske Stat 2,25 % 15 november 2061;{90 + len(stem)},50"
        for stem in stems
    ]
    (file := tmp_path / "obligationer.csv").write_bytes(
        "\r\n".join(["Fondskode;Navn;Kurs", *lines, "DK9;Ukendt;1"]).encode("cp1252")
    )
    staff = visit("Operations desk")
    staff.get_by_role("link", name="Import a file").click()
    fill(staff, {"Market": "MTS Denmark"})
    staff.get_by_label("File", exact=True).set_input_files(file)
    staff.get_by_role("button", name="Upload and preview").click()
    expect(staff.get_by_role("progressbar")).to_be_visible()
    expect(staff.get_by_text("does not show its class").first).to_be_visible()
    staff.get_by_role("link", name="Columns and defaults").click()
    staff.locator('[name="defaults.class"]').select_option("DKL")
    photograph(staff, "20-mapping")
    staff.get_by_role("button", name="Preview again").click()
    expect(staff.locator(".m-tiles")).to_contain_text("3,200New")
    photograph(staff, "21-preview")
    act(staff, "Apply")
    expect(state(staff)).to_have_text("Applied")
    assert sandbox.api("operations", f"instruments/?isin={lines[-1][:12]}")["results"][0]["coupon"] == "2.25"


def test_one_person_drafts_an_amendment_and_another_approves_it(sandbox, visit, photograph):
    today = date.fromisoformat(sandbox.api("operations", "sandbox/clock/")["now"][:10])
    staff = visit("Operations desk")
    staff.goto("/staff/markets/FR/")
    purpose = {"Takes effect on": str(today + timedelta(days=10)), "What changes, and why": "A later close."}
    act(staff, "Draft an amendment", purpose, "Start the draft")
    staff.get_by_role("link", name="Edit the parameters").click()
    photograph(staff, "22-parameters")
    fill(staff, {"Closes": "18:00"})
    staff.get_by_role("button", name="Save the draft").click()
    expect(staff.locator("ins")).to_have_text("18:00:00")
    act(staff, "Send for approval")
    management = visit("Management")
    management.get_by_role("link", name="of FR").click()
    act(management, "Approve", {"Regulator’s approval": "AMF 117", "Date of that approval": str(today)})
    expect(state(management)).to_have_text("Approved")
    photograph(management, "23-approved")
    assert (
        "Closes: 18:00:00 (was 17:30:00)"
        in sandbox.api("ALBA", "notices/?kind=rules_amended")["results"][0]["body"]
    )
