"""EBM 7.4-7.6. The measure is applied on Wednesday 18 March 2026."""

import pytest

from apps.accounts import services as accounts
from apps.core import deadlines
from apps.core.actors import SYSTEM
from tests.discipline.proceeding import Proceeding
from tests.world import TICK, due, email_of, end_of, paris, refusal

pytestmark = pytest.mark.usefixtures("quiet")
BOARD = ("appeals", "appeals2", "appeals3", "appeals4", "appeals5")


@pytest.fixture
def case(world):
    return Proceeding(world)


def sighted(case):
    """The members who can read the case, and its appeal."""
    found = {
        who: {case.world.api(who).get(path).status_code for path in (case.path, case.appeal)} for who in BOARD
    }
    return [who for who, codes in found.items() if codes == {200}], [
        who for who, codes in found.items() if codes == {404}
    ]


def place(world, who, market="EBM"):
    found = world.api("management").all(f"board-members/?market={market}&state=appointed")
    return f"board-members/{min(one['id'] for one in found if one['member'] == world.user(who).pk)}/"


def test_a_petition_is_in_time_on_the_15th_day_and_not_after(case):
    case.decided().world.go_to(end_of("2026-04-02"))
    assert "appeal" in case.read(case.officer)["actions"]
    case.world.wait(TICK, sweep=False)
    assert "ended on 2 Apr 2026" in refusal(case.post(case.officer, "appeal", grounds="Late."), 409)


def test_publication_waits_for_a_time_to_appeal_that_a_closure_has_moved(case):
    case.decided().world.api("operations").do("closures/", market="EBM", day="2026-04-02", reason="Works.")
    case.world.go_to(end_of("2026-04-07"))
    assert case.do(case.officer, "appeal", grounds="In time.")["state"] == "under_appeal"
    case.world.wait(days=5)
    assert not case.published()


def test_the_board_has_30_days_and_publication_follows_ten_days_after_its_decision(case):
    world = case.appealed().world
    world.go_to(end_of("2026-04-17"))
    assert not world.notices("management", "deadline_missed")
    world.wait(TICK)
    assert [len(world.notices(who, "deadline_missed")) for who in ("management", "appeals3", "appeals4")] == [
        1,
        1,
        0,
    ]
    seen = case.rule().read(case.officer, case.appeal)
    assert (seen["fees"], seen["fees_borne_by"]) == ("3000", "firm")
    assert "borne by the firm" in case.letter("ruling", of=case.appeal)
    world.go_to(end_of("2026-04-28"))
    assert not case.published()
    world.wait(TICK)
    assert "On appeal: the measure is confirmed" in case.published()[0]["text"]


def test_an_annulled_measure_is_never_published_and_the_market_pays(case):
    case.appealed({"measure": "exclusion"})
    assert case.standing() == "excluded"
    assert case.rule("annul").read(of=case.appeal)["fees_borne_by"] == "market"
    assert (case.standing(), case.past("publication").read()["state"], case.published()) == (
        "active",
        "annulled",
        [],
    )


def test_the_market_can_keep_its_measure_until_publication(case):
    assert "which party" in refusal(
        case.appealed().post(
            "appeals", "decide", case.appeal, outcome="vary", measure="censure", reasons="R.", fees=1
        )
    )
    assert case.rule("vary", measure="censure", fees_borne_by="market").read()["measure"]["kind"] == "censure"
    case.world.go_to(end_of("2026-03-28"))
    case.do("management", "maintain", case.appeal, reason="We disagree.")
    case.world.wait(TICK)
    assert "EUR 50,000. On appeal: the measure is varied. The market has kept" in case.published()[0]["text"]


def test_only_the_boards_order_stays_a_suspension_and_the_days_served_count(case):
    case.appealed({"measure": "suspension", "days": 10}).world.wait(days=4)
    assert case.standing() == "suspended"
    assert case.post("appeals2", "stay", case.appeal, reason="No.").status_code == 403
    case.do("appeals", "stay", case.appeal, reason="It may be unfounded.")
    assert case.standing() == "active"
    case.world.go_to(paris("2026-04-14"))
    membership = case.rule().read(of=case.world.membership("BORA", "EBM"))
    assert (membership["state"], due(membership, "suspension_ends")) == ("suspended", end_of("2026-04-20"))


def test_a_withdrawn_appeal_is_published_and_leads_to_no_arbitration(case):
    case.appealed().do(case.officer, "withdraw", case.appeal)
    assert due(case.read(), "publication") == end_of("2026-04-02")
    assert case.post(case.officer, "appeal", grounds="Again.").status_code == 409
    assert case.post(case.officer, "arbitrate", case.appeal, subject="S.", arbitrator="A").status_code == 409


def test_members_see_only_their_own_cases_and_substitutes_take_over(case):
    assert sighted(case.appealed()) == (list(BOARD[:3]), list(BOARD[3:]))
    assert (
        case.post(
            "appeals2", "recuse", case.appeal, member=case.world.user("appeals3").pk, reason="R."
        ).status_code
        == 403
    )
    case.do("appeals", "recuse", case.appeal, reason="I advised the firm.")
    case.do("management", "vacate", place(case.world, "appeals3"), reason="Retired.")
    assert sighted(case) == (["appeals2", "appeals4", "appeals5"], ["appeals", "appeals3"])
    case.do("appeals5", "recuse", case.appeal, reason="A relative works there.")
    assert "needs 3 members" in refusal(case.post("appeals2", "decide", case.appeal), 409)
    again = {"market": "EBM", "member": email_of("appeals3"), "kind": "standing", "resolution": "R 2"}
    case.world.api("management").do("board-members/", **again)
    assert case.rule(who="appeals2").read(of=case.appeal)["state"] == "decided"


def test_one_member_decides_alone_only_once_the_others_agree(case):
    single = case.appealed().world.user("appeals3").pk
    case.do("appeals", "assign", case.appeal, member=single)
    case.do("appeals2", "object", case.appeal)
    assert case.do("appeals", "assign", case.appeal, member=single)["single_member"] == single
    case.do("appeals3", "agree", case.appeal)
    assert case.post("appeals3", "decide", case.appeal).status_code == 403
    case.do("appeals2", "agree", case.appeal)
    assert case.post("appeals", "decide", case.appeal).status_code == 403
    assert "Decided by Third Appeals Board member Fees" in case.rule(who="appeals3").letter(
        "ruling", of=case.appeal
    )


def test_the_board_has_three_and_two_independent_members_whose_terms_end_together(world):
    manager = world.api("management")
    new = accounts.invite(
        actor=SYSTEM,
        name="New",
        email="new@board.example",
        organisation=None,
        role="appeals_board",
        market="*",
    )
    sent = {"market": "EBM", "member": new.email, "resolution": "R 2"}
    assert "All 3" in refusal(manager.post("board-members/", sent | {"kind": "standing"}))
    assert "All 2" in refusal(manager.post("board-members/", sent | {"kind": "substitute"}))
    first = manager.do(place(world, "appeals2") + "vacate/", reason="Ill.")
    assert (first["starts"], first["ends"]) == ("2025-11-27", "2028-11-26")
    assert "one chair" in refusal(
        manager.post("board-members/", sent | {"kind": "standing", "is_chair": True})
    )
    assert manager.do("board-members/", kind="standing", **sent)["ends"] == "2028-11-26"
    manager.do(place(world, "appeals") + "renew/", resolution="R 3")
    assert manager.all("board-members/")[0]["ends"] == "2031-11-26"
    accounts.grant_role(new, actor=SYSTEM, role="compliance", market="FR")
    assert "not independent" in refusal(
        manager.post("board-members/", sent | {"kind": "standing", "next_term": True})
    )


def test_nobody_decides_after_their_term(world):
    world.go_to(paris("2028-10-20"))
    case = Proceeding(world, violated_on="2028-10-01").appealed()
    world.go_to(end_of("2028-11-26"))
    assert "decide" in case.read("appeals", case.appeal)["actions"]
    world.wait(TICK, sweep=False)
    assert "in office" in refusal(case.post("appeals", "decide", case.appeal), 409)


CLAIM = {"subject": "The fine.", "arbitrator": "Our nominee"}


def test_arbitration_comes_after_the_appeal_and_within_90_days(case):
    assert "only after" in refusal(case.appealed().post(case.officer, "arbitrate", case.appeal, **CLAIM), 409)
    case.rule().world.go_to(end_of("2026-06-16"))
    assert "arbitrate" in case.read(case.officer, case.appeal)["actions"]
    case.world.wait(TICK, sweep=False)
    assert "ended on 16 Jun 2026" in refusal(case.post(case.officer, "arbitrate", case.appeal, **CLAIM), 409)


def test_only_the_firms_90_days_run_over_a_weekend(case):
    case.appealed().world.go_to(paris("2026-03-23"))
    case.rule().world.go_to(end_of("2026-06-21") + TICK)
    assert "ended on 21 Jun 2026" in refusal(case.post("management", "arbitrate", case.appeal, **CLAIM), 409)
    assert case.do(case.officer, "arbitrate", case.appeal, **CLAIM)["arbitration"]


def arbitrating(case, claimant, outcome="confirm"):
    appeal = case.appealed().rule(outcome).do(claimant, "arbitrate", case.appeal, **CLAIM)
    return f"arbitrations/{appeal['arbitration']}/"


def test_each_appointment_is_in_time_on_its_20th_day_and_the_award_corrects_the_notice(case):
    path = arbitrating(case, case.officer)
    assert case.post(case.officer, "designate", path, arbitrator="Ours again").status_code == 403
    case.world.go_to(end_of("2026-04-07"))
    case.do("management", "designate", path, arbitrator="Second")
    case.world.go_to(end_of("2026-04-27"))
    assert (
        case.do("compliance", "record-third", path, arbitrator="Third", seat="Milan")["state"]
        == "constituted"
    )
    case.do(
        "management", "record-award", path, outcome="vary", measure="fine", fine=10_000, reasons="Too high."
    )
    assert [("50,000" in one["text"], "10,000" in one["text"]) for one in case.published()] == [
        (True, False),
        (False, True),
    ]


def test_each_appointment_falls_to_the_court_just_after_its_20_days(case):
    path = arbitrating(case, "management", "annul")
    for last, who, step, state in (
        ("2026-04-07", case.officer, "designate", "second_by_court"),
        ("2026-04-28", "compliance", "record-third", "third_by_court"),
    ):
        case.world.go_to(end_of(last))
        case.world.wait(TICK, sweep=False)
        assert "ended on" in refusal(case.post(who, step, path, arbitrator="Late"), 409)
        deadlines.sweep()
        assert case.read(of=path)["state"] == state
        case.do("compliance", "record-appointment", path, arbitrator="The court’s nominee")
    assert not case.published()
    case.do("management", "record-award", path, outcome="confirm", reasons="The market was right.")
    assert (case.read()["state"], len(case.published())) == ("published", 1)


def test_neither_party_can_end_an_arbitration_alone(case):
    path = arbitrating(case, "management", "annul")
    assert case.do("management", "discontinue", path, reason="No more.")["state"] == "awaiting_second"
    assert case.post("management2", "discontinue", path, reason="Really.").status_code == 403
    assert case.do(case.officer, "discontinue", path, reason="Agreed.")["state"] == "discontinued"


def test_withdrawing_the_measure_ends_its_appeal_and_its_arbitration(world):
    appealed = Proceeding(world).appealed({"measure": "exclusion"})
    appealed.do("management", "withdraw-measure", reason="A mistake.")
    seen = appealed.read(of=appealed.appeal)
    assert (appealed.standing(), seen["state"], seen["deadlines"]) == ("active", "conceded", [])
    arbitrated = Proceeding(world)
    path = arbitrating(arbitrated, arbitrated.officer)
    arbitrated.do("management", "withdraw-measure", reason="A mistake.")
    assert (arbitrated.read()["state"], arbitrated.read(of=path)["state"]) == ("annulled", "discontinued")


@pytest.mark.parametrize(
    ("second", "left"),
    [({"measure": "exclusion"}, "excluded"), ({"measure": "suspension", "days": 90}, "suspended")],
)
def test_annulling_one_exclusion_leaves_another_cases_measure(world, second, left):
    first = Proceeding(world).appealed({"measure": "exclusion"})
    other = Proceeding(world).decided(second)
    assert first.rule("annul").standing() == left
    other.do("management", "withdraw-measure", reason="A mistake.")
    assert first.standing() == "active"


def test_a_member_who_is_deactivated_gives_way_to_a_substitute(case):
    accounts.deactivate(case.appealed().world.user("appeals"), actor=SYSTEM, reason="Lost a key.")
    assert case.rule(who="appeals2").read("appeals4", case.appeal)["state"] == "decided"


@pytest.mark.parametrize(
    "heavier", [{"measure": "fine", "fine": 50_001}, {"measure": "suspension", "days": 1}]
)
def test_a_review_cannot_make_the_measure_heavier(case, heavier):
    ruling = {"outcome": "vary", "reasons": "R.", "fees": 1, "fees_borne_by": "firm"}
    assert "heavier" in refusal(case.appealed().post("appeals", "decide", case.appeal, **ruling, **heavier))
