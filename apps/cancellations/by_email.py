"""BVUS, Trade cancellation: both parties ask staff by email, before the close or just after it."""

from datetime import datetime
from typing import cast

from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.cancellations.models import article_of, together_until
from apps.core import clock, formats
from apps.core.actions import action
from apps.core.actors import Actor, Role
from apps.core.errors import Invalid, WrongState
from apps.core.forms import MomentField, ReasonForm
from apps.markets import hours
from apps.trading import services as trading
from apps.trading.models import Trade


class EmailsForm(ReasonForm):
    buyer_asked_at = MomentField(label=_("The buyer’s email arrived"))
    seller_asked_at = MomentField(label=_("The seller’s email arrived"))

    field_order = ["buyer_asked_at", "seller_asked_at"]

    def prepare(self) -> None:
        zone = hours.zone(self.record.rules.hours)
        for name in self.field_order:
            field = cast(MomentField, self.fields[name])
            field.zone = zone
            field.label = _("{label}, in {place} time").format(label=field.label, place=hours.place_of(zone))
            field.help_text = _("From {}.").format(getattr(self.record, name.removesuffix("_asked_at")))


def _require_unsettled(trade: Trade) -> None:
    if trade.kind not in Trade.WITH_A_CLIENT:
        raise WrongState(_("On this market, the parties ask from their blotters."))
    if trade.state == Trade.State.CANCELLED:
        raise WrongState(_("This trade is already cancelled."))
    if trade.settlement_date and trade.settlement_date < trade.instrument.market.today:
        raise WrongState(_("This trade settled on {}.").format(formats.day(trade.settlement_date)))


@action(
    Trade,
    roles={Role.OPERATIONS},
    guard=_require_unsettled,
    label=_("Cancel, as both parties ask"),
    done=_("Cancelled, as both parties asked"),
    form=EmailsForm,
    explanation=_("For requests that came by email. Both parties are told. This cannot be undone."),
    article=article_of,
    tone="danger",
)
def cancel_by_agreement(trade: Trade, *, actor: Actor, reason: str, **asked: datetime) -> None:
    last = min(together_until(trade), clock.now())
    for field, moment in asked.items():
        # An email's time has whole seconds.
        if not trade.executed_at.replace(microsecond=0) <= moment <= last:
            message = _("It must have arrived between the trade, at {first}, and {last}.")
            with timezone.override(hours.zone(trade.rules.hours)):
                times = {"first": formats.when(trade.executed_at), "last": formats.when(last)}
            raise Invalid(message.format(**times), field=field, article=article_of(trade))
    grounds = _("Both parties asked by email. {}").format(reason)
    trading.void.function(trade, actor=actor, grounds=grounds, article=article_of(trade))
