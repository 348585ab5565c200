from datetime import timedelta
from decimal import Decimal

from django.db import transaction
from django.utils.translation import gettext_lazy as _

from apps.core import bus, clock, formats
from apps.core.actions import Details, action
from apps.core.actors import Actor, Role
from apps.core.errors import Invalid, NotFound
from apps.core.forms import ActionForm, NumberField
from apps.core.models import Installation

_FURTHEST = timedelta(days=3_653)


def require_sandbox() -> None:
    if not clock.is_sandbox():
        raise NotFound(_("There is no page at this address."))


class AdvanceForm(ActionForm):
    advance_seconds = NumberField(
        label=_("Seconds"),
        min_value=0,
        max_value=_FURTHEST.days * 86_400,
        max_digits=30,
        decimal_places=20,
        error_messages={"min_value": _("The clock only moves forward.")},
    )


@action(
    Installation,
    roles={Role.OPERATIONS},
    label=_("Move the clock"),
    done=_("Clock moved"),
    form=AdvanceForm,
    guard=lambda installation: require_sandbox(),
)
def advance_clock(installation: Installation, *, actor: Actor, advance_seconds: Decimal) -> Details:
    before, step = clock.now(), timedelta(microseconds=int(advance_seconds * 1_000_000))
    installation.clock_offset += step
    if installation.clock_offset > _FURTHEST:
        raise Invalid(_("The clock cannot run more than ten years ahead."), field="advance_seconds")
    transaction.on_commit(clock.forget)
    bus.nudge("sweep_deadlines")
    bus.nudge("keep_scores", app="performance")
    return {"from": formats.when(before), "to": formats.when(before + step)}
