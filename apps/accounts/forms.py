from typing import Any

from django import forms
from django.apps import apps
from django.utils.translation import gettext_lazy as _

from apps.accounts.models import Organisation, RoleGrant
from apps.core.actors import EVERY_MARKET, Role
from apps.core.forms import ActionForm, ReasonForm, WordsField

GIVEN_BY_FIRMS = (Role.TRADER, Role.FIRM_COMPLIANCE)


def _markets() -> list[tuple[str, Any]]:
    # Looked up by name: grants hold only codes, so that accounts need not import markets.
    known = apps.get_model("markets.Market").objects.values_list("code", "name")
    return [*known, (EVERY_MARKET, _("Every market"))]


class RoleForm(ActionForm):
    role = forms.ChoiceField(label=_("Role"), choices=Role.choices)
    market = forms.ChoiceField(label=_("Market"))

    def prepare(self) -> None:
        markets = [
            one
            for one in _markets()
            if not self.actor.is_firm or self.actor.has({Role.FIRM_COMPLIANCE}, one[0])
        ]
        self.set_choices("market", [("", "—"), *markets] if len(markets) > 1 else markets)
        if self.actor.is_firm:
            self.set_choices("role", [(role, role.label) for role in GIVEN_BY_FIRMS])
        elif self.record is not None:
            self.set_choices(
                "role", [(role, role.label) for role in Role if role in self.record.possible_roles]
            )


class PersonForm(ActionForm):
    name = forms.CharField(label=_("Name"), max_length=150)
    email = forms.EmailField(label=_("Email"), max_length=150)


class InvitationForm(RoleForm, PersonForm):
    organisation = forms.ModelChoiceField(
        Organisation.objects.order_by("name"),
        label=_("Organisation"),
        to_field_name="code",
        required=False,
        empty_label=_("None: a member of staff"),
    )

    field_order = ["name", "email", "organisation", "role", "market"]

    def prepare(self) -> None:
        super().prepare()
        if self.actor.is_firm:
            self.set_choices("organisation", Organisation.objects.filter(pk__in=[self.actor.organisation_id]))
            self.initial["organisation"] = self.actor.organisation
            self.hide(["organisation"])
        # Two registrations can share a name.
        self.fields["organisation"].label_from_instance = lambda body: f"{body.name} ({body.code})"  # type: ignore[attr-defined]


class RevokeRoleForm(ActionForm):
    grant = forms.ModelChoiceField(RoleGrant.objects.none(), label=_("Role"), empty_label=None)

    def prepare(self) -> None:
        self.set_choices("grant", self.record.grants.all())


class OutsideBodyForm(ActionForm):
    kind = forms.ChoiceField(
        label=_("Kind"),
        choices=[kind for kind in Organisation.Kind.choices if kind[0] != Organisation.Kind.FIRM],
    )
    name = forms.CharField(label=_("Name"), max_length=200)
    issuer = forms.RegexField(
        r"^[A-Za-z0-9]{2,16}$",
        strip=True,
        label=_("Issuer"),
        required=False,
        help_text=_("For a debt office: the code of the issuer whose trades it reads, such as FR."),
    )


class GroupForm(ReasonForm):
    group = forms.CharField(
        label=_("Group"),
        max_length=200,
        required=False,
        help_text=_("A firm is never polled about a trade of another firm in its group."),
    )

    field_order = ["group", "reason"]

    def prepare(self) -> None:
        self.initial["group"] = self.record.group


class KeyForm(ActionForm):
    name = forms.CharField(label=_("Name"), max_length=100, help_text=_("Which program will use it."))
    days = forms.IntegerField(label=_("Days until it expires"), min_value=1, max_value=730, initial=365)
    read_only = forms.BooleanField(label=_("It can only read"), required=False)
    markets = WordsField(
        label=_("Only on these markets"),
        most=50,
        widget=forms.CheckboxSelectMultiple,
        help_text=_("With none, on all of yours."),
    )

    def prepare(self) -> None:
        self.fields["markets"].widget.choices = [
            one for one in _markets()[:-1] if self.actor.has(list(Role), one[0])
        ]


class TwoFactorForm(ActionForm):
    required = forms.BooleanField(
        label=_("Every user must sign in with a code as well as a password"), required=False
    )

    def prepare(self) -> None:
        self.initial = {"required": self.record.requires_two_factor}
