"""The fields that allauth adds to its sign-up form."""

from django import forms
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _

from apps.accounts.fields import LeiField
from apps.accounts.models import Organisation, User


class RegistrationForm(forms.Form):
    firm_name = forms.CharField(label=_("Firm’s legal name"), max_length=200)
    lei = LeiField()
    name = forms.CharField(label=_("Your name"), max_length=150)

    field_order = ["firm_name", "lei", "name", "email", "password1", "password2"]

    def clean_lei(self) -> str:
        lei = self.cleaned_data["lei"]
        # Otherwise a member's new colleague would end up in a second firm, which the first cannot reach.
        if Organisation.objects.filter(lei=lei, memberships__isnull=False).exists():
            raise forms.ValidationError(
                _("This firm is already a member. Ask its compliance officer to add you.")
            )
        return lei

    def signup(self, request: HttpRequest, user: User) -> None:
        """allauth requires this hook. The adapter has already saved the user together with the firm."""
