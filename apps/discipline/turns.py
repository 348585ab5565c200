"""Where a case stands: its stage, who must act, by when and under which article."""

from typing import Any, NamedTuple

from django.utils.translation import gettext_lazy as _

from apps.core import clock, deadlines
from apps.core.models import Deadline
from apps.discipline.models import Case, Measure
from apps.markets import limits

State = Case.State
WHO = {
    "compliance": _("Compliance"),
    "management": _("Management"),
    "firm": _("The firm"),
    "appeals_board": _("The Appeals Board"),
    "court": _("The court"),
    "": _("Nobody"),
}
_STAGES = (
    (_("Investigation"), Case.PREPARING),
    (_("Answer"), Case.ANSWERING),
    (_("Hearing"), Case.HEARING),
    (_("Decision"), Case.DECIDING),
)
_REVIEW = (_("Appeal"), (State.DECIDED, State.UNDER_APPEAL)), (_("Publication"), (State.APPEAL_ENDED,))


class Turn(NamedTuple):
    who: str
    what: Any
    article: str
    # The name of the deadline that it runs to.
    limit: str = ""

    @property
    def who_label(self) -> Any:
        return WHO[self.who]


def _before_the_letter(case: Case) -> Turn:
    rules = case.rules.discipline
    if case.start_due and not limits.is_running(case.start_due):
        return Turn(
            "compliance", _("It is too late to start. Close the case"), rules.answer_days.article, "start"
        )
    if rules.informed_first and not case.informed_on:
        return Turn(
            "compliance", _("Inform the chairmen and the debt office"), rules.informed_first.article, "start"
        )
    if case.state == State.INVESTIGATING:
        return Turn(
            "compliance", _("Gather the evidence, and draft the letter"), rules.answer_days.article, "start"
        )
    who = "management" if case.measure_id or rules.management_sends_letter.value else "compliance"
    return Turn(who, _("Read the letter, and send it"), rules.answer_days.article, "start")


def _before_the_decision(case: Case) -> Turn:
    rules = case.rules.discipline
    answer, hearing, decision = (
        rules.answer_days.article,
        rules.hearing_date_days.article,
        (rules.decision_days or rules.measures).article,
    )
    if case.decision_due and not limits.is_running(case.decision_due):
        return Turn("management", _("It is too late for a measure. Close the case"), decision, "decision")
    if case.state == State.HEARING_SET:
        if any(one.at > clock.now() for one in case.hearings.all() if not one.outcome):
            return Turn("firm", _("Attend the hearing"), hearing, "hearing")
        return Turn("compliance", _("Record the hearing"), hearing, "decision")
    if case.state in (State.AWAITING_ANSWER, *Case.DECIDING) and (
        case.state == State.AWAITING_ANSWER or limits.is_running(case.answer_due)
    ):
        if case.measure and case.measure.standing == Measure.Standing.ANNOUNCED:
            return Turn(
                "firm",
                _("Answer, or the announced measure applies"),
                rules.announces_measure.article,
                "answer",
            )
        what = (
            _("Add to the answer, if it wishes")
            if case.answered_at
            else _("Send a brief, or ask for a hearing")
        )
        return Turn("firm", what, answer, "answer")
    return {
        State.AWAITING_RECEIPT: Turn("firm", _("Confirm receipt of the letter"), answer),
        State.HEARING_REQUESTED: Turn(
            "compliance", _("Set the date of the hearing"), hearing, "hearing_date"
        ),
        State.FURTHER_BRIEF: Turn("firm", _("Send its further brief"), hearing, "further_brief"),
        State.AWAITING_BOARD: Turn(
            "management", _("Consult the Board of Directors"), rules.consults_board.article, "decision"
        ),
        State.AWAITING_DECISION: Turn(
            "compliance", _("Put a conclusion to management"), decision, "decision"
        ),
        State.AWAITING_APPROVAL: Turn("management", _("Decide the case"), decision, "decision"),
    }[State(case.state)]


def of(case: Case) -> Turn:
    if case.state in Case.UNDECIDED:
        return _before_the_letter(case) if case.state in Case.PREPARING else _before_the_decision(case)
    appeals, court = case.rules.review, case.rules.discipline.court
    if case.state == State.IN_COURT and court:
        return Turn("court", _("Give its judgment, which management records"), court.article)
    if appeals and case.state == State.UNDER_APPEAL:
        return Turn("appeals_board", _("Decide the appeal"), appeals.ruling_days.article, "ruling")
    if appeals and case.state == State.DECIDED and limits.is_running(case.petition_due):
        return Turn(
            "firm",
            _("Appeal, if it wishes. Otherwise the measure is published"),
            appeals.petition_days.article,
            "appeal",
        )
    if appeals and case.state in (State.DECIDED, State.APPEAL_ENDED):
        what = (
            _("The measure is published by itself")
            if case.measure and case.measure.stands
            else _("The case closes by itself")
        )
        return Turn("", what, appeals.publication_days.article, "publication")
    return Turn("", _("The case is over"), "")


def deadline(case: Case, turn: Turn) -> Deadline | None:
    holder = getattr(case, "petition", case) if turn.who == "appeals_board" else case
    return deadlines.of(holder).filter(name=turn.limit, closed_at=None).first() if turn.limit else None


def stages(case: Case) -> list[tuple[Any, str]]:
    """Each with `done`, `now` or nothing. One that was passed over is not done."""
    every = [*_STAGES, *(_REVIEW if case.rules.review else ())]
    held = (
        True,
        case.notified_at,
        case.hearings.exclude(outcome="").exists(),
        case.decided_at,
        hasattr(case, "petition"),
        case.published_at,
    )
    return [
        (label, "now" if case.state in states else "done" if done else "")
        for (label, states), done in zip(every, held, strict=False)
    ]
