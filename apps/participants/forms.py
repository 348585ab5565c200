from django import forms
from django.utils.translation import gettext_lazy as _

from apps.core.forms import ActionForm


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
