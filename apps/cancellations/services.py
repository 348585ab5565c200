"""FR Annex G: a party asks, the counterparty answers, and staff decide."""

import re
from datetime import timedelta

from django.dispatch import receiver
from django.utils.translation import gettext_lazy as _

from apps.cancellations import forms, letters, polling
from apps.cancellations.fair_value import Verdict
from apps.cancellations.models import Cancellation, Poll, alone_until, article_of, together_until
from apps.core import clock, deadlines, formats, scoping
from apps.core.actions import Details, action, creation
from apps.core.actors import SYSTEM, Actor, Role
from apps.core.deadlines import TimeLimit
from apps.core.errors import Forbidden, Invalid, WrongState
from apps.core.forms import OptionalReasonForm, ReasonForm
from apps.trading import services as trading
from apps.trading.models import Trade
from apps.trading.signals import trade_voided

TRADER, OPERATIONS = {Role.TRADER}, {Role.OPERATIONS}


def _run_out(cancellation: Cancellation) -> None:
    note_silence(cancellation, actor=SYSTEM)


COUNTERPARTY = TimeLimit(Cancellation, "counterparty", _("Counterparty’s answer"), expire=_run_out)
DECISION = TimeLimit(Cancellation, "decision", _("Decision"), tell=letters.operations)


def _is_requester(cancellation: Cancellation, actor: Actor) -> bool:
    return actor.organisation_id == cancellation.firm_id


def _is_counterparty(cancellation: Cancellation, actor: Actor) -> bool:
    return actor.organisation_id == cancellation.counterparty_id


def _require_same_day(trade: Trade) -> None:
    if clock.now() > together_until(trade):
        message = _("The time for the parties to cancel this trade ended at {}.")
        article = trade.rules.cancellation.bilateral_minutes_after_close.article
        raise WrongState(message.format(formats.when(together_until(trade))), article=article)


@creation(
    Cancellation,
    roles=TRADER,
    label=_("Ask to cancel a trade"),
    done=_("Cancellation requested"),
    submit=_("Send the request"),
    form=forms.RequestForm,
    explanation=_(
        "A request made in time goes to a poll of other dealers unless your counterparty agrees. "
        "A later one needs its agreement."
    ),
    article=article_of,
    unaudited=("trade",),
)
def request(*, actor: Actor, trade: int, reason: str) -> Cancellation:
    now = clock.now()
    disputed = scoping.fetch(Trade, actor, trade).locked()
    side = disputed.side_of(actor.organisation_id)
    if side is None:
        raise Forbidden(_("Only a party to the trade can ask to cancel it."))
    if disputed.state == Trade.State.CANCELLED:
        raise WrongState(_("This trade is already cancelled."))
    _require_same_day(disputed)
    if disputed.cancellations.filter(state__in=Cancellation.LIVE).exists():
        raise WrongState(_("A request to cancel this trade is already open. Answer that one instead."))
    # One poll a party: asking again must not be a way to draw other dealers.
    polled = disputed.cancellations.filter(firm_id=actor.organisation_id, round__gt=0).exists()
    cancellation = Cancellation.objects.create(
        market_id=disputed.market_id,
        rulebook_version=disputed.rulebook_version,
        trade=disputed,
        firm=disputed.party(side, actor),
        reason=reason,
        requested_at=now,
        unilateral=now <= alone_until(disputed) and not polled,
    )
    rules = cancellation.rules.cancellation
    due = min(now + timedelta(minutes=rules.counterparty_minutes.value), together_until(disputed))
    basis = _("{} minutes from the request. Silence is a refusal.").format(rules.counterparty_minutes.value)
    COUNTERPARTY.start(cancellation, due=due, article=rules.counterparty_minutes.article, basis=basis)
    if cancellation.unilateral:
        DECISION.start(
            cancellation,
            due=cancellation.decide_by,
            article=rules.decision_minutes.article,
            basis=_("{} minutes from the trade.").format(rules.decision_minutes.value),
            reminders=[
                disputed.executed_at + timedelta(minutes=alert) for alert in rules.alert_minutes.value
            ],
        )
    told = {"reason": reason, "firm": cancellation.firm, "due": formats.when(due)}
    counterparty = letters.traders(cancellation, cancellation.counterparty_id)
    letters.send(letters.COUNTERPARTY_ASKED, cancellation, counterparty, **told)
    letters.send(letters.STAFF_TOLD, cancellation, letters.operations(cancellation), **told)
    return cancellation


def _stop(cancellation: Cancellation) -> None:
    cancellation.decided_at = clock.now()
    deadlines.lift_all(cancellation)
    for poll in cancellation.polls.filter(state=Poll.State.ASKED):
        polling.call_off(poll, actor=SYSTEM)


@action(Cancellation, roles=(), label=_("Overtake"), done=_("The market has cancelled the trade"))
def overtake(cancellation: Cancellation, *, actor: Actor, grounds: str) -> None:
    cancellation.overtake()
    cancellation.decision_reason = grounds
    _stop(cancellation)


@receiver(trade_voided)
def _on_void(trade: Trade, grounds: str, **_signal: object) -> None:
    for cancellation in trade.cancellations.filter(state__in=Cancellation.LIVE):
        overtake(cancellation, actor=SYSTEM, grounds=grounds)


def _conclude(cancellation: Cancellation, grounds: object) -> None:
    """Ends the procedure in the state that it has just reached, and tells both parties."""
    _stop(cancellation)
    cancelled = cancellation.state == Cancellation.State.CANCELLED
    if cancelled:
        trading.cancel(cancellation.trade, actor=SYSTEM, grounds=str(grounds))
    told = [*letters.parties(cancellation), *letters.operations(cancellation)]
    letters.send(trading.CANCELLED if cancelled else letters.STANDS, cancellation, told, grounds=grounds)


@action(
    Cancellation,
    roles=TRADER,
    party=_is_counterparty,
    guard=lambda cancellation: _require_same_day(cancellation.trade),
    label=_("Agree to cancel"),
    done=_("Cancellation agreed"),
    form=OptionalReasonForm,
    explanation=_("The trade is cancelled at once. This cannot be undone."),
    article=article_of,
    tone="primary",
)
def agree(cancellation: Cancellation, *, actor: Actor, reason: str = "") -> None:
    cancellation.agree()
    COUNTERPARTY.meet(cancellation)
    _conclude(cancellation, _("Both parties agreed."))


def _not_agreed(cancellation: Cancellation) -> None:
    if cancellation.unilateral:
        cancellation.go_to_poll()
        polling.start(cancellation)
        letters.send(letters.POLLING, cancellation, letters.parties(cancellation))
    else:
        cancellation.lapse()
        _conclude(cancellation, _("This request needed the counterparty’s agreement, which it did not give."))


@action(
    Cancellation,
    roles=TRADER,
    party=_is_counterparty,
    label=_("Refuse"),
    done=_("Cancellation refused"),
    form=OptionalReasonForm,
    explanation=_("Staff and your counterparty see your reason."),
    article=article_of,
    tone="danger",
)
def refuse(cancellation: Cancellation, *, actor: Actor, reason: str = "") -> None:
    COUNTERPARTY.meet(cancellation)
    _not_agreed(cancellation)


@action(
    Cancellation,
    roles=(),
    label=_("Note silence"),
    done=_("Counterparty silent, which is a refusal"),
    article=article_of,
)
def note_silence(cancellation: Cancellation, *, actor: Actor) -> None:
    _not_agreed(cancellation)


@action(
    Cancellation,
    roles=TRADER,
    party=_is_requester,
    label=_("Withdraw the request"),
    done=_("Request withdrawn"),
    form=OptionalReasonForm,
    explanation=_("The trade stands."),
)
def withdraw(cancellation: Cancellation, *, actor: Actor, reason: str = "") -> None:
    cancellation.withdraw()
    _conclude(cancellation, _("The request was withdrawn."))


def _require_no_polled_name(cancellation: Cancellation, text: str, field: str) -> None:
    for poll in cancellation.polls.select_related("firm"):
        firm = poll.firm
        # In lower case, a code may be an ordinary word.
        named = re.search(rf"\b({firm.code}|{firm.code.title()})\b", text)
        if named or firm.name.casefold() in text.casefold():
            message = _("The parties read this, and must not learn that {} was polled.").format(firm)
            raise Invalid(message, field=field, article=cancellation.article)


def _decide(cancellation: Cancellation, reason: str, delay_reason: str) -> Details:
    _require_no_polled_name(cancellation, reason, "reason")
    late = clock.now() > cancellation.decide_by
    if late and not delay_reason:
        message = _("The decision was due by {}. Record the exceptional circumstances that delayed it.")
        raise Invalid(
            message.format(formats.when(cancellation.decide_by)),
            field="delay_reason",
            article=cancellation.article,
        )
    cancellation.decision_reason, cancellation.delay_reason = reason, delay_reason if late else ""
    if late:
        _require_no_polled_name(cancellation, delay_reason, "delay_reason")
    DECISION.meet(cancellation)
    _conclude(cancellation, f"{reason}\n\n{cancellation.explanation}".strip())
    return {"reason": reason, "verdict": cancellation.verdict, "delay_reason": cancellation.delay_reason}


def _require_grounds(cancellation: Cancellation) -> None:
    if cancellation.verdict is None:
        message = _("There is no fair value. Extend the poll, or let the trade stand.")
        raise WrongState(message, article=cancellation.article)
    if cancellation.verdict == Verdict.STANDS:
        raise WrongState(cancellation.explanation, article=cancellation.article)


def _require_within_limit(cancellation: Cancellation) -> None:
    if cancellation.verdict == Verdict.CANCEL:
        raise WrongState(cancellation.explanation, article=cancellation.article)


def _require_no_fair_value(cancellation: Cancellation) -> None:
    if cancellation.verdict is not None:
        raise WrongState(_("Enough dealers have answered, so the poll cannot be extended."))


_DECISION = {"roles": OPERATIONS, "form": forms.DecisionForm, "article": article_of}


@action(
    Cancellation,
    **_DECISION,
    guard=_require_grounds,
    label=_("Cancel the trade"),
    done=_("Trade cancelled"),
    explanation=_("Both parties are told. This cannot be undone."),
    tone="danger",
)
def cancel(cancellation: Cancellation, *, actor: Actor, reason: str, delay_reason: str = "") -> Details:
    cancellation.cancel()
    return _decide(cancellation, reason, delay_reason)


@action(
    Cancellation,
    **_DECISION,
    guard=_require_within_limit,
    label=_("Let the trade stand"),
    done=_("Trade upheld"),
    explanation=_("Both parties are told."),
    tone="primary",
)
def uphold(cancellation: Cancellation, *, actor: Actor, reason: str, delay_reason: str = "") -> Details:
    cancellation.uphold()
    return _decide(cancellation, reason, delay_reason)


@action(
    Cancellation,
    roles=OPERATIONS,
    guard=_require_no_fair_value,
    label=_("Extend the poll"),
    done=_("Poll extended"),
    form=ReasonForm,
    explanation=_(
        "The answers given so far are kept, and more dealers are asked. The parties do not see your reason."
    ),
    article=article_of,
    internal=True,
)
def extend(cancellation: Cancellation, *, actor: Actor, reason: str) -> None:
    cancellation.extend()
    polling.start(cancellation)
    letters.send(letters.EXTENDED, cancellation, letters.parties(cancellation))
