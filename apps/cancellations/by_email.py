"""What reaches staff by email, as FR Annex G, EBM 4.10 and BVUS have it: requests, and polled prices."""

from datetime import datetime
from decimal import Decimal
from typing import Any

from django import forms
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.accounts import approvals
from apps.accounts.models import Organisation
from apps.cancellations import polling, services
from apps.cancellations.forms import AnswerForm
from apps.cancellations.models import Cancellation, Poll, article_of, together_until
from apps.core import clock, formats
from apps.core.actions import Details, action, creation
from apps.core.actors import SYSTEM, Actor
from apps.core.errors import Invalid, WrongState
from apps.core.forms import MomentField, ReasonForm
from apps.markets import hours
from apps.trading import anonymity, voiding
from apps.trading import services as trading
from apps.trading.models import Trade

_BY_STAFF: dict[str, Any] = {"roles": services.OPERATIONS, "article": article_of}


class _InMarketTime(ReasonForm):
    def prepare(self) -> None:
        zone = hours.zone(self.record.rules.hours)
        for field in self.fields.values():
            if isinstance(field, MomentField):
                field.zone = zone
                field.label = _("{label}, in {place} time").format(
                    label=field.label, place=hours.place_of(zone)
                )


class EmailsForm(_InMarketTime):
    buyer_asked_at = MomentField(label=_("The buyer’s email arrived"))
    seller_asked_at = MomentField(label=_("The seller’s email arrived"))

    field_order = ["buyer_asked_at", "seller_asked_at"]

    def prepare(self) -> None:
        super().prepare()
        for party in ("buyer", "seller"):
            self.fields[f"{party}_asked_at"].help_text = _("From {}.").format(getattr(self.record, party))


class EmailForm(_InMarketTime):
    party = forms.ChoiceField(label=_("From"), choices=[("buyer", "buyer"), ("seller", "seller")])
    asked_at = MomentField(label=_("It arrived"))

    field_order = ["party", "asked_at"]

    def prepare(self) -> None:
        super().prepare()
        buyer, seller = (
            _("{}, the buyer").format(self.record.buyer),
            _("{}, the seller").format(self.record.seller),
        )
        self.set_choices("party", [("", "—"), ("buyer", buyer), ("seller", seller)])


def _with_moments(inputs: Details) -> Details:
    return {**inputs, **{name: datetime.fromisoformat(str(inputs[name])) for name in EmailsForm.field_order}}


def _check(trade: Trade, reason: str, asked: dict[str, datetime]) -> None:
    anonymity.require_no_party_named([trade], reason)
    last = min(together_until(trade), clock.now())
    for field, moment in asked.items():
        # An email's time has whole seconds.
        if not trade.executed_at.replace(microsecond=0) <= moment <= last:
            message = _("It must have arrived between the trade, at {first}, and {last}.")
            with timezone.override(hours.zone(trade.rules.hours)):
                times = {"first": formats.when(trade.executed_at), "last": formats.when(last)}
            raise Invalid(message.format(**times), field=field, article=article_of(trade))


@action(
    Trade,
    **_BY_STAFF,
    guard=voiding.require_unsettled,
    second_person=approvals.SecondPerson(approvals.FOR_TRADES, restore=_with_moments),
    label=_("Cancel, as both parties ask"),
    done=_("Cancelled, as both parties asked"),
    form=EmailsForm,
    explanation=_("For requests that came by email. Both parties are told. This cannot be undone."),
    tone="danger",
)
def cancel_by_agreement(trade: Trade, *, actor: Actor, reason: str, **asked: datetime) -> None:
    _check(trade, reason, asked)
    grounds = _("Both parties asked by email. {}").format(reason)
    trading.void.function(trade, actor=actor, grounds=grounds, article=article_of(trade))


@creation(
    Cancellation,
    roles=(),
    label=_("Take an email"),
    done=_("Cancellation requested by email"),
    article=article_of,
    unaudited=("trade", "firm"),
)
def take_email(
    *, actor: Actor, trade: Trade, firm: Organisation, reason: str, asked_at: datetime
) -> Cancellation:
    return services.begin(trade, firm, reason, asked_at)


def _require_open_to_dispute(trade: Trade) -> None:
    voiding.require_unsettled(trade)
    services.require_same_day(trade)


@action(
    Trade,
    **_BY_STAFF,
    guard=_require_open_to_dispute,
    label=_("Enter one party’s request to cancel"),
    done=_("Emailed request entered"),
    submit=_("Start the procedure"),
    form=EmailForm,
    explanation=_(
        "Its time limit goes by when the email arrived. The counterparty is asked now, and sees the reason."
    ),
    internal=True,
)
def enter_request(trade: Trade, *, actor: Actor, party: str, asked_at: datetime, reason: str) -> None:
    _check(trade, reason, {"asked_at": asked_at})
    take_email(actor=SYSTEM, trade=trade, firm=getattr(trade, party), reason=reason, asked_at=asked_at)


def _require_awaited(poll: Poll) -> None:
    if poll.state != Poll.State.ASKED:
        raise WrongState(_("No answer is awaited."))
    polling.require_in_time(poll)


@action(
    Poll,
    **_BY_STAFF,
    guard=_require_awaited,
    label=_("Enter its emailed price"),
    done=_("Answered by email"),
    submit=_("Save"),
    form=AnswerForm,
    explanation=_("It is final, and the dealer can see what you entered."),
)
def enter_answer(poll: Poll, *, actor: Actor, bid: Decimal, offer: Decimal) -> None:
    polling.answer.function(poll, actor=actor, bid=bid, offer=offer)
