from datetime import datetime

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from apps.core import documents
from apps.core.models import Deadline
from apps.sandbox.demo import cast
from tests.world import PARIS, TICK, quote

APPLICANT = "PLOVER officer"
SIGNATURE = {"signatory": "The officer", "capacity": "director", "authorised": True}


@pytest.fixture
def draft(world):
    """The path of the demo's draft, which lacks its turnover and its statements."""
    return f"applications/{world.api(APPLICANT).all('applications/')[0]['id']}/"


def upload(world, path, name="accounts.pdf", content=b"%PDF-1.7"):
    sent = {"kind": "financial_statements", "file": SimpleUploadedFile(name, content)}
    return world.api(APPLICANT).client.post(f"/api/v1/{path}upload-evidence/", sent)


def submit(world, draft, **answers):
    world.api(APPLICANT).do(f"{draft}edit/", **{"monthly_turnover": "500000000", **answers})
    assert upload(world, draft).status_code == 200
    return world.api(APPLICANT).do(f"{draft}submit/")


def test_staff_see_nothing_of_a_draft(world, draft):
    upload(world, draft, "merger.pdf")
    assert world.api("compliance").get(draft).status_code == 404
    assert world.api("auditor").all("audit-entries/?search=Plover") == []
    submit(world, draft)
    assert "merger.pdf" not in world.api("compliance").get(f"{draft}timeline/").text


def test_an_incomplete_draft_cannot_be_submitted_and_says_what_is_missing(world, draft):
    response = world.api(APPLICANT).post(f"{draft}submit/")
    assert response.status_code == 400
    assert "Monthly turnover" in response.json()["detail"]


def test_an_edit_keeps_the_answers_that_it_leaves_out(world, draft):
    before = world.api(APPLICANT).read(draft)["file"]
    after = world.api(APPLICANT).do(f"{draft}edit/", monthly_turnover="600.000.000")["file"]
    assert after == before | {"monthly_turnover": "600000000"}


@pytest.mark.parametrize(
    ("lei", "cause"), [(cast.DRAFTING.lei[:-2] + "00", "check digits"), ("DEMO00", "6 characters")]
)
def test_a_wrong_lei_is_refused(world, draft, lei, cause):
    assert cause in world.api(APPLICANT).post(f"{draft}edit/", {"lei": lei}).json()["errors"]["lei"][0]


def test_a_firm_has_one_open_application_and_a_member_has_none(world):
    for who in (APPLICANT, "ALBA officer"):
        assert world.api(who).post("applications/", {"market": "FR"}).status_code == 409


def test_a_refused_firm_can_apply_again(world):
    assert world.api("TEASEL officer").do("applications/", market="FR")["legal_name"] == cast.REFUSED.name


def test_the_reply_is_due_at_the_end_of_the_eighth_day_even_on_a_sunday(world, draft):
    world.go_to(datetime(2026, 3, 21, 23, 59, tzinfo=PARIS))
    (deadline,) = submit(world, draft)["deadlines"]
    # The clocks go forward that day.
    assert (deadline["due"], deadline["article"]) == ("2026-03-29T23:59:59.999999+02:00", "FR 2.3")


def test_staff_are_reminded_then_told_once_when_the_reply_is_overdue(world, draft):
    submit(world, draft)

    def told():
        return [one.kind for one in world.notices("compliance") if "Plover" in one.subject][1:]

    for day in (8, 10):
        world.go_to(datetime(2026, 3, day, 9, tzinfo=PARIS))
    world.go_to(datetime(2026, 3, 11, tzinfo=PARIS) - TICK)
    assert told() == ["deadline_reminder"] * 2
    world.wait(TICK)
    world.wait(days=1)
    assert told() == ["deadline_reminder"] * 2 + ["deadline_missed"]
    assert world.api("compliance").read(draft)["deadlines"][0]["state"] == "missed"
    assert world.api("compliance").do(f"{draft}admit/")["deadlines"] == []


def test_a_late_reply_is_recorded_as_late_even_if_no_sweep_ran(world, draft):
    application = submit(world, draft)
    world.go_to(datetime(2026, 3, 11, tzinfo=PARIS), sweep=False)
    world.api("compliance").do(f"{draft}admit/")
    assert Deadline.objects.get(name="reply", record_id=application["id"]).state == "missed"


def test_asking_for_more_reopens_the_answers_and_does_not_stop_the_limit(world, draft):
    before = submit(world, draft, monthly_turnover="400000000")
    assert world.api(APPLICANT).post(f"{draft}edit/").status_code == 409
    world.api("compliance").do(f"{draft}request-information/", question="Is the turnover right?")
    assert "Is the turnover right?" in world.notices(APPLICANT, "information_requested")[0].body
    world.wait(days=2)
    world.api(APPLICANT).do(f"{draft}edit/", monthly_turnover="4000000000")
    after = world.api(APPLICANT).do(f"{draft}provide-information/", reply="A zero was missing.")
    assert (after["state"], after["deadlines"]) == ("submitted", before["deadlines"])
    edit = world.api("compliance").read(f"{draft}timeline/")["results"][-2]
    assert edit["details"] == {"monthly_turnover": {"from": 400_000_000, "to": 4_000_000_000}}


def test_a_firm_that_misses_one_criterion_cannot_be_admitted(world, draft):
    submit(world, draft, net_worth="44999999")
    assert world.api("compliance").read(draft)["actions"] == ["request-information", "refuse"]
    response = world.api("compliance").post(f"{draft}admit/")
    assert response.status_code == 409
    assert "EUR 44,999,999" in response.json()["detail"]


def test_a_refusal_needs_reasons_and_reaches_only_the_applicant(world, draft):
    submit(world, draft, net_worth="44999999")
    assert world.api("compliance").post(f"{draft}refuse/", {"reason": "  "}).status_code == 400
    world.api("compliance").do(f"{draft}refuse/", reason="Too small.")
    letter = world.notices(APPLICANT, "application_refused")[0].body
    assert "Too small." in letter
    assert "Audited net worth (FR 2.2)" in letter
    assert (world.notices("secretariat"), world.api("secretariat").get(draft).status_code) == ([], 404)


def test_the_secretariat_is_told_of_an_admission_and_sees_none_of_the_file(world, draft):
    submit(world, draft)
    world.api("compliance").do(f"{draft}admit/", reason="Welcome aboard.")
    assert [
        len(world.notices(who, kind))
        for who, kind in (("secretariat", "admission"), (APPLICANT, "application_admitted"))
    ] == [1, 1]
    secretariat = world.api("secretariat")
    seen = secretariat.read(draft)
    assert (seen["state"], seen["lei"], seen["file"], seen["criteria"]) == (
        "admitted",
        cast.DRAFTING.lei,
        None,
        None,
    )
    assert secretariat.read(f"{draft}documents/")["results"] == []
    page = world.browser("secretariat").get(f"/portal/{draft}").text
    assert not any(secret in page for secret in ("500,000,000", "accounts.pdf", "Welcome aboard"))


def test_a_second_firm_cannot_be_admitted_under_a_members_lei(world, draft):
    submit(world, draft, lei=cast.MEMBERS[0].lei)
    assert "already belongs to a member" in world.api("compliance").post(f"{draft}admit/").json()["detail"]


def test_there_is_no_access_before_the_agreement_is_signed(world, draft):
    submit(world, draft)
    membership = f"memberships/{world.api('compliance').do(f'{draft}admit/')['membership']}/"
    firm = world.api(APPLICANT)

    def access():
        statuses = (firm.get("instruments/").status_code, firm.get("markets/FR/events/").status_code)
        return *statuses, world.send("PLOVER", quote(bid="99.50"))[0].get("article")

    assert access() == (403, 403, "FR 2.4")
    assert firm.post(f"{membership}sign/", SIGNATURE | {"authorised": False}).status_code == 400
    assert firm.do(f"{membership}sign/", **SIGNATURE, will_trade=True)["state"] == "active"
    assert access() == (200, 200, None)
    (signed,) = firm.read(f"{membership}documents/")["results"]
    assert b"Signed by The officer, director" in firm.get(f"{membership}documents/{signed['id']}/").content


def test_a_trader_role_alone_does_not_open_the_book(world):
    user = world.user("UMBER officer")
    world.api("administrator").do(f"users/{user.pk}/grant-role/", role="trader", market="FR")
    response = world.api("UMBER officer").post("markets/FR/commands/", [quote(bid="99.50", id="q")])
    assert (response.status_code, response.json()["article"]) == (403, "FR 2.4")


def test_evidence_comes_back_as_a_download_whatever_it_holds(world, draft):
    upload(world, draft, 'bilan "été".txt', b"<script>alert(1)</script>")
    (document,) = world.api(APPLICANT).read(f"{draft}documents/")["results"]
    response = world.browser(APPLICANT).get(f"/portal/{draft}documents/{document['id']}/")
    assert (response.content, response["Content-Type"]) == (
        b"<script>alert(1)</script>",
        "application/octet-stream",
    )
    assert response["Content-Disposition"].startswith("attachment;")


def test_a_document_cannot_be_reached_through_another_record(world, draft):
    upload(world, draft)
    (document,) = world.api(APPLICANT).read(f"{draft}documents/")["results"]
    other = world.api("ALBA officer")
    own = other.all("applications/")[0]["id"]
    assert other.get(f"applications/{own}/documents/{document['id']}/").status_code == 404


@pytest.mark.parametrize(
    ("name", "size", "cause"),
    [
        ("a.exe", 1, "not a kind of file"),
        ("a.pdf", 0, "empty"),
        ("a.pdf", documents.MAX_MEGABYTES * 2**20 + 1, "20 MB"),
    ],
)
def test_a_bad_upload_names_its_cause(world, draft, name, size, cause):
    assert cause in upload(world, draft, name, b"x" * size).json()["errors"]["file"][0]


def test_removed_evidence_no_longer_counts(world, draft):
    firm = world.api(APPLICANT)
    assert upload(world, draft).json()["criteria"][4]["met"]
    (document,) = firm.read(f"{draft}documents/")["results"]
    assert not firm.do(f"{draft}remove-evidence/", document=document["id"])["criteria"][4]["met"]
    assert firm.get(f"{draft}documents/{document['id']}/").status_code == 404


def test_withdrawing_lifts_the_limit(world, draft):
    submit(world, draft)
    assert world.api(APPLICANT).do(f"{draft}withdraw/")["deadlines"] == []
    assert len(world.notices("compliance", "application_withdrawn")) == 1


def test_staff_choose_the_firms_code_when_they_admit_it(world, draft):
    submit(world, draft)
    assert "Another organisation" in world.api("compliance").post(f"{draft}admit/", {"code": "alba"}).text
    assert world.api("compliance").do(f"{draft}admit/", code="pdp")["firm"] == "PDP"


def test_statements_dated_in_the_future_are_refused_at_once(world, draft):
    assert world.api(APPLICANT).post(f"{draft}edit/", {"statements_date": "2026-03-03"}).status_code == 400
