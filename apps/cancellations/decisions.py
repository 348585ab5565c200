"""FR Annex G, EBM 4.10.2: staff decide on a request that the parties do not agree on."""

from django.utils.translation import gettext_lazy as _

from apps.cancellations import forms, letters, polling
from apps.cancellations.fair_value import Verdict
from apps.cancellations.models import Cancellation, Poll, article_of
from apps.cancellations.services import DECISION, OPERATIONS, conclude
from apps.core import clock, formats
from apps.core.actions import Details, action
from apps.core.actors import Actor
from apps.core.errors import Invalid, WrongState
from apps.core.forms import ReasonForm
from apps.trading import anonymity


def _require_no_hidden_name(cancellation: Cancellation, text: str, field: str = "reason") -> None:
    polls = cancellation.polls.select_related("firm")
    if "dealers" in cancellation.revealed:
        polls = polls.exclude(firm__in=polls.filter(state=Poll.State.ANSWERED).values("firm"))
    for poll in polls:
        if anonymity.names(text, poll.firm):
            message = _("The parties read this, and must not learn that {} was polled.").format(poll.firm)
            raise Invalid(message, field=field, article=cancellation.article)
    if "parties" not in cancellation.revealed:
        anonymity.require_no_party_named([cancellation.trade], text, field)


def _decide(cancellation: Cancellation, reason: str, delay_reason: str) -> Details:
    _require_no_hidden_name(cancellation, reason)
    cancellation.decided_at = clock.now()
    late = cancellation.decided_at > cancellation.decide_by
    if late and not delay_reason:
        message = _("The decision was due by {}. Record the exceptional circumstances that delayed it.")
        raise Invalid(
            message.format(formats.when(cancellation.decide_by)),
            field="delay_reason",
            article=cancellation.article,
        )
    cancellation.decision_reason, cancellation.delay_reason = reason, delay_reason if late else ""
    if late:
        _require_no_hidden_name(cancellation, delay_reason, "delay_reason")
    DECISION.meet(cancellation)
    conclude(cancellation, f"{reason}\n\n{cancellation.explanation}".strip())
    return {"reason": reason, "verdict": cancellation.verdict, "delay_reason": cancellation.delay_reason} | (
        {"operator_breach": True} if cancellation.operator_breach else {}
    )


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
        raise WrongState(_("There is a verdict, so there is no poll to extend."))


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


def _require_spread_verdict(cancellation: Cancellation) -> None:
    if cancellation.spread_test is None or cancellation.untested:
        raise WrongState(_("Only a verdict of the spread test can give way to a poll."))


@action(
    Cancellation,
    roles=OPERATIONS,
    guard=_require_spread_verdict,
    label=_("Poll dealers instead"),
    done=_("Spread test set aside"),
    form=ReasonForm,
    explanation=_(
        "For when the book’s recent spreads do not describe the market. The poll’s verdict is final."
    ),
    article=article_of,
)
def poll_instead(cancellation: Cancellation, *, actor: Actor, reason: str) -> None:
    _require_no_hidden_name(cancellation, reason)
    cancellation.poll_instead()
    polling.start(cancellation)
    letters.send(letters.POLLING, cancellation, letters.parties(cancellation))


def _require_power_to_reveal(cancellation: Cancellation) -> None:
    if not cancellation.rules.disputes:
        raise WrongState(_("The parties know each other, and no dealer is polled."))
    rule = cancellation.rules.cancellation.may_reveal_names
    if not rule.value:
        raise WrongState(_("The rules keep these names from the parties."), article=rule.article)
    if cancellation.state not in Cancellation.LIVE:
        raise WrongState(_("The dispute is over."), article=rule.article)


@action(
    Cancellation,
    roles=OPERATIONS,
    guard=_require_power_to_reveal,
    label=_("Reveal names"),
    done=_("Names revealed"),
    form=forms.RevealForm,
    explanation=_("Only if it helps to resolve the dispute. Both parties are told. This cannot be undone."),
    article=lambda cancellation: cancellation.rules.cancellation.may_reveal_names.article,
    tone="danger",
    folded=True,
)
def reveal_names(cancellation: Cancellation, *, actor: Actor, whose: str, reason: str) -> None:
    trade = cancellation.trade
    if whose in cancellation.revealed:
        raise Invalid(_("The parties already know these names."), field="whose")
    # Until the poll has closed, a party could lean on a dealer.
    if whose == "dealers" and cancellation.fair_value is None:
        raise Invalid(_("No poll has given a fair value yet."), field="whose")
    cancellation.revealed.append(whose)
    _require_no_hidden_name(cancellation, reason)
    names = _("The buyer is {buyer}, and the seller {seller}.").format(buyer=trade.buyer, seller=trade.seller)
    if whose == "dealers":
        answered = cancellation.polls.filter(state=Poll.State.ANSWERED).order_by("firm__name")
        names = _("The dealers that answered: {}.").format(", ".join(str(poll.firm) for poll in answered))
    letters.send(letters.REVEALED, cancellation, letters.parties(cancellation), names=names, reason=reason)
