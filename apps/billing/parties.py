"""Who sends an invoice, and who gets it."""

from typing import Any

from django.utils.translation import gettext_lazy as _

from apps.billing import forms
from apps.billing.models import BillingDetails, Operator
from apps.billing.runs import MANAGEMENT
from apps.core import audit
from apps.core.actions import Details, action, creation
from apps.core.actors import Actor
from apps.core.errors import Invalid
from apps.markets.models import Market
from apps.participants.models import Membership

_LATER_ONLY = _("Invoices that have been issued stay as they are.")


@creation(
    Operator,
    roles=MANAGEMENT,
    label=_("Enter an operator"),
    done=_("Entered"),
    submit=_("Save"),
    form=forms.NewOperatorForm,
)
def enter(*, actor: Actor, market: Market, **details: Any) -> Operator:
    made, is_new = Operator.objects.get_or_create(market=market, defaults=details)
    if not is_new:
        raise Invalid(_("{} has its operator. Edit that one.").format(market), field="market")
    return made


@action(
    Operator,
    roles=MANAGEMENT,
    label=_("Edit"),
    done=_("Edited"),
    submit=_("Save"),
    form=forms.OperatorForm,
    explanation=_LATER_ONLY,
)
def edit(operator: Operator, *, actor: Actor, **details: Any) -> Details:
    return audit.change(operator, details)


@action(
    Membership,
    roles=MANAGEMENT,
    label=_("Billing details"),
    done=_("Billing details changed"),
    submit=_("Save"),
    form=forms.BillingDetailsForm,
    explanation=_LATER_ONLY,
    folded=True,
)
def set_billing_details(membership: Membership, *, actor: Actor, **details: Any) -> Details:
    moves = audit.change(held := BillingDetails.of(membership), details)
    held.save()
    return moves
