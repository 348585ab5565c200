"""One case from the breach through an appeal to its publication, on the real processes."""

import io
import zipfile

import pytest
from playwright.sync_api import expect

from tests.browser.steps import act, choose_market, fill, state
from tests.process import until

DAY = 86_400


@pytest.mark.long
def test_from_a_breach_through_an_appeal_to_publication(sandbox, visit, photograph):
    desk, firm, manager, chair = map(
        visit, ("Compliance desk", "BORA compliance officer", "Management", "Appeals Board chair")
    )
    today = sandbox.api("operations", "sandbox/clock/")["now"][:10]

    def wait(days, until_state):
        sandbox.advance(days * DAY)
        until(lambda: sandbox.api("compliance", f"cases/{number}/")["state"] == until_state)
        desk.reload()

    desk.get_by_role("link", name="Cases", exact=True).click()
    desk.get_by_role("link", name="Open a case").click()
    choose_market(desk, "EBM")
    breach = {
        "Subject": "Prices passed on",
        "Rules concerned": "EBM 3.3.1 r",
        "The breach": "They were on its website.",
    }
    fill(desk, {"Firm": "BORA: Bora Rates Bank AG", "Date of the breach": today, **breach})
    desk.get_by_role("button", name="Open a case").click()
    expect(state(desk)).to_have_text("Under investigation")
    number = desk.url.split("/")[-2]
    act(desk, "Draft the letter", {"The letter": "Please explain this."}, "Save the draft")
    act(desk, "Send the letter")

    firm.reload()
    firm.get_by_role("link", name=f"Case {number}: BORA").first.click()
    expect(firm.locator("#turn")).to_contain_text("Send a brief, or ask for a hearing")
    act(firm, "Send a brief", {"Your brief": "It was a supplier’s mistake."})
    photograph(firm, "60-case-in-the-portal")

    wait(20, "awaiting_decision")
    desk.get_by_role("link", name="Propose a measure").click()
    fill(desk, {"Measure": "A fine", "Fine": "60,000", "Reasons": "The firm answers for its suppliers."})
    for field in desk.locator("textarea[name^=criterion_]").all():
        field.fill("Weighed.")
    photograph(desk, "61-proposal")
    desk.get_by_role("button", name="Send it to management").click()
    manager.goto(f"/staff/cases/{number}/")
    act(manager, "Approve the measure", button="Apply it, and send the letter")

    firm.reload()
    act(firm, "Appeal", {"Grounds": "It is out of proportion."}, "File the petition")
    chair.reload()
    chair.locator(".m-tasks").get_by_role("link", name="BORA").click()
    ruling = {
        "Outcome": "The measure is varied",
        "It becomes": "A fine",
        "Fine": "15,000",
        "Reasons": "A first breach.",
    }
    act(
        chair,
        "Give the decision",
        ruling | {"The members’ fees": "3,000", "Which party has lost": "The market"},
    )
    photograph(chair, "62-appeal")

    wait(11, "published")
    photograph(desk, "63-case")
    with desk.expect_download() as download:
        desk.get_by_role("link", name="Export the file").click()
    assert len(zipfile.ZipFile(io.BytesIO(download.value.path().read_bytes())).namelist()) == 9
    passer_by = visit()
    passer_by.get_by_role("link", name="Public notices").click()
    expect(passer_by.locator("article", has_text="Bora Rates Bank")).to_contain_text("A fine of EUR 15,000")
    photograph(passer_by, "64-public-notices")
