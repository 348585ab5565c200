from datetime import timedelta
from typing import Any

from django import forms
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.core import clock, formats, registry
from apps.core.forms import ActionForm, NumberField, ReasonForm, TextField
from apps.trading.models import Trade

_RECENT_TRADES = 200


class RequestForm(ReasonForm):
    # A number, not a choice: another firm's trade must answer "not found", as it does everywhere else.
    trade = forms.IntegerField(label=_("Trade"), min_value=1, widget=forms.Select)
    reason = TextField(label=_("Reason"), help_text=_("Staff and your counterparty see this."))

    field_order = ["trade", "reason"]

    def prepare(self) -> None:
        trades = registry.resource_of(Trade).records(self.actor).filter(state=Trade.State.CONCLUDED)
        recent = trades.filter(executed_at__gt=clock.now() - timedelta(days=1)).order_by("-pk")[
            :_RECENT_TRADES
        ]
        self.fields["trade"].widget.choices = [
            ("", "—"),
            *((trade.pk, self._describe(trade)) for trade in recent),
        ]

    def _describe(self, trade: Trade) -> str:
        verb = _("bought") if trade.buyer_id == self.actor.organisation_id else _("sold")
        return f"{trade}, {timezone.localtime(trade.executed_at):%H:%M:%S}: {verb} {trade.summary}"


class PriceChangeForm(RequestForm):
    price = NumberField(label=_("New price"), help_text=_("A yield, for a bond quoted in yield."))

    field_order = ["trade", "price", "reason"]


class RevealForm(ReasonForm):
    whose = forms.ChoiceField(
        label=_("Whose names"),
        choices=[
            ("parties", _("The parties’, to each other")),
            ("dealers", _("Those of the dealers that answered")),
        ],
    )

    field_order = ["whose"]


class AnswerForm(ActionForm):
    bid = NumberField(label=_("Bid"))
    offer = NumberField(label=_("Offer"))


class DecisionForm(ReasonForm):
    reason = TextField(label=_("Reason"), help_text=_("Both parties see this. Name no firm."))
    delay_reason = TextField(
        label=_("Why the decision is late"),
        required=False,
        help_text=_(
            "Needed past the time limit. A program that leaves it out has its `reason` recorded for both."
        ),
    )

    def prepare(self) -> None:
        field = self.fields["delay_reason"]
        field.help_text = _("The exceptional circumstances. Needed only after {}.").format(
            formats.when(self.record.decide_by)
        )
        if clock.now() <= self.record.decide_by:
            field.widget = forms.HiddenInput()

    def clean(self) -> dict[str, Any]:
        if "delay_reason" not in self.data:
            self.cleaned_data["delay_reason"] = self.cleaned_data.get("reason", "")
        return self.cleaned_data
