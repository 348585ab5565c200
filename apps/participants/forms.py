from django import forms
from django.utils.translation import gettext_lazy as _

from apps.core.forms import ActionForm, AmountField, NumberField, ReasonForm
from apps.markets.rulebook import MemberRole
from apps.participants.models import ROLE_CHOICES


class SignatureForm(ActionForm):
    signatory = forms.CharField(label=_("Your full name"), max_length=150)
    capacity = forms.CharField(label=_("Your position at the firm"), max_length=150)
    authorised = forms.BooleanField(label=_("I can bind the firm, and I sign this agreement for it"))
    will_trade = forms.BooleanField(
        label=_("I will also trade for the firm"),
        required=False,
        help_text=_("You can add other traders afterwards."),
    )

    def prepare(self) -> None:
        self.initial["signatory"] = self.actor.name


class ControlsForm(ReasonForm):
    max_size = AmountField(label=_("Largest size"), required=False)
    price_band_percent = NumberField(
        label=_("Percent from the reference price"), required=False, max_digits=9, decimal_places=4
    )
    yield_band_points = NumberField(
        label=_("Points from the reference yield"), required=False, max_digits=9, decimal_places=4
    )
    throttle = AmountField(label=_("Commands a second"), required=False)

    field_order = ["max_size", "price_band_percent", "yield_band_points", "throttle"]

    def prepare(self) -> None:
        book = self.record.market.rules.book
        for name in self.field_order if book else ():
            self.initial[name] = getattr(self.record, name)
            self.fields[name].help_text = _("If empty, the market’s {:,}.").format(getattr(book, name).value)


class StandingForm(ReasonForm):
    role = forms.ChoiceField(label=_("Role"), choices=ROLE_CHOICES)
    ccp = forms.BooleanField(label=_("Clears through the central counterparty"), required=False)
    single_sided = forms.BooleanField(label=_("As a Price Taker, may quote one side"), required=False)
    on_panel = forms.BooleanField(label=_("Can be polled on a cancellation"), required=False)

    field_order = ["role", "ccp", "single_sided", "on_panel"]

    def prepare(self) -> None:
        rules = self.record.market.rules
        self.initial.update({name: getattr(self.record, name) for name in self.field_order})
        allowed: set[MemberRole | str] = {*rules.admission.roles.value, self.record.role}
        self.set_choices("role", [choice for choice in ROLE_CHOICES if choice[0] in allowed])
        if not (rules.book and "privilege" in rules.book.price_takers_quote.value):
            self.hide(["single_sided"])
        if rules.cancellation.drawn_from.value != "a pre-defined list":
            self.hide(["on_panel"])
