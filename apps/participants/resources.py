from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from apps.accounts import audiences
from apps.core.actors import Actor, Role
from apps.core.pages import columns, groups
from apps.core.registry import Column, Resource, Todo
from apps.participants import api, controls
from apps.participants.models import Membership
from apps.participants.services import OFFICERS

# Imported for the actions that it declares.
_ACTIONS = (controls,)


def _context(membership: Membership, actor: Actor) -> dict[str, object]:
    if not membership.confides_in(actor):
        return {}
    return {"traders": audiences.at_firm(membership.firm_id, {Role.TRADER}, membership.market_id)}


MEMBERSHIPS = Resource(
    name="memberships",
    model=Membership,
    description="Admitted firms. A membership is active once its agreement is signed.",
    icon="badge",
    group=groups.MEMBERSHIP,
    serializer=api.MembershipSerializer,
    columns=(
        Column(_("Firm"), lambda one, actor: one.firm.name, "firm__name"),
        Column(_("Code"), lambda one, actor: one.firm.code, "firm__code"),
        columns.MARKET,
        Column(_("Role"), lambda one, actor: one.get_role_display(), "role"),
        Column(_("SVT"), lambda one, actor: one.is_svt, "is_svt"),
        Column(_("CCP"), lambda one, actor: one.ccp, "ccp"),
        Column(
            _("Stopped"), lambda one, actor: one.stopped_at, "stopped_at", shown=lambda actor: actor.oversees
        ),
        Column(_("Admitted"), lambda one, actor: one.admitted_at, "admitted_at"),
        columns.STATE,
    ),
    search=lambda actor: ("firm__name", "firm__code", "firm__lei"),
    filters={"market": "market__code", "state": "state", "role": "role", "firm": "firm__code"},
    related=("firm",),
    prefetch=("market",),
    context=_context,
    has_documents=True,
    todo=Todo(
        waiting=lambda actor: Q(state=Membership.State.AWAITING_AGREEMENT) if actor.has(OFFICERS) else None,
        step=lambda membership, actor: _("Sign the {}").format(membership.rules.admission.agreement.value),
    ),
    empty=_("A membership appears here when an application is admitted."),
)
