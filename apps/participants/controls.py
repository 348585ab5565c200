"""What staff set for one member: its standing, its pre-trade controls, and the kill switch."""

from typing import Any

from django.utils.translation import gettext_lazy as _

from apps.accounts import audiences
from apps.core import clock
from apps.core.actions import Details, action
from apps.core.actors import Actor, Role
from apps.core.errors import Invalid, WrongState
from apps.core.forms import ReasonForm
from apps.core.notices import Letter
from apps.core.templatetags.kit import as_text
from apps.markets.rulebook import MemberRole
from apps.participants import forms, leaving, telling
from apps.participants.models import ROLES, Membership

STOPPED = Letter(
    "trading_stopped",
    _("{firm}’s trading on {market} is stopped"),
    _(
        "Market staff have stopped {firm}’s trading on {market}. Its quotes and waiting orders are removed, "
        "and its trades stand ({article}).\n\n{reason}"
    ),
)
ALLOWED = Letter(
    "trading_allowed",
    _("{firm} may trade on {market} again"),
    _("{firm} may trade on {market} again. Its quotes must be sent anew.\n\n{reason}"),
)
CHANGED = Letter(
    "membership_changed",
    _("{firm}’s terms on {market} have changed"),
    _("These apply from now ({article}).\n\n{changes}\n\n{reason}"),
)


def _article(membership: Membership) -> str:
    rules = membership.market.rules
    return rules.controls.max_size.article if rules.has_trading else ""


def _roles_article(membership: Membership) -> str:
    return membership.market.rules.admission.roles.article


def _tell(letter: Letter, membership: Membership, **fields: object) -> None:
    to = [*telling.dealers(membership), *telling.desks(membership)]
    # EBM 7.1.3.
    to += audiences.holders({Role.AUTHORITY}, membership.market_id) if letter in (STOPPED, ALLOWED) else ()
    telling.tell(letter, membership, to, **{"article": _article(membership)} | fields)


def _require_a_venue(membership: Membership) -> None:
    if not membership.market.rules.has_trading:
        raise WrongState(_("{} has no trading.").format(membership.market))


def _require_trading(membership: Membership) -> None:
    _require_a_venue(membership)
    if membership.stopped_at:
        raise WrongState(_("The firm’s trading is already stopped."))


def _require_stopped(membership: Membership) -> None:
    if not membership.stopped_at:
        raise WrongState(_("The firm’s trading is not stopped."))


_BY_OPERATIONS: dict[str, Any] = {"roles": {Role.OPERATIONS}, "article": _article, "internal": True}


@action(
    Membership,
    **_BY_OPERATIONS,
    guard=_require_trading,
    label=_("Stop trading"),
    done=_("Trading stopped"),
    form=ReasonForm,
    explanation=_(
        "The kill switch. The firm’s quotes and waiting orders leave this market at once, and it can send "
        "nothing more. Its trades stand, and it is sent your reason."
    ),
    tone="danger",
)
def stop_trading(membership: Membership, *, actor: Actor, reason: str) -> None:
    membership.stop_trading(clock.now())
    _tell(STOPPED, membership, reason=reason)


@action(
    Membership,
    **_BY_OPERATIONS,
    guard=_require_stopped,
    label=_("Allow trading again"),
    done=_("Trading allowed again"),
    form=ReasonForm,
    tone="primary",
)
def allow_trading(membership: Membership, *, actor: Actor, reason: str) -> None:
    membership.allow_trading()
    _tell(ALLOWED, membership, reason=reason)


def _change(
    membership: Membership, values: dict[str, Any], labels: Any, reason: str, article: str
) -> Details:
    moves = {
        name: {"from": old, "to": new}
        for name, new in values.items()
        if (old := getattr(membership, name)) != new
    }
    if not moves:
        raise Invalid(_("Nothing was changed."))
    lines = []
    for name, move in moves.items():
        if name == "role":
            leaving.take_role(membership, move["to"], membership.market.today)
        shown = ROLES[move["to"]] if name == "role" else as_text(move["to"]) or _("the market’s")
        lines.append(f"{labels[name].label}: {shown}")
    # A new role brings its usual standing, and what staff chose comes first.
    for name, value in values.items():
        setattr(membership, name, value)
    _tell(CHANGED, membership, changes="\n".join(lines), reason=reason, article=article)
    return {**moves, "reason": reason}


@action(
    Membership,
    **_BY_OPERATIONS,
    guard=_require_a_venue,
    label=_("Set its controls"),
    done=_("Controls set"),
    submit=_("Save"),
    form=forms.ControlsForm,
    explanation=_("Each can only be tighter than the market’s. They apply to what the firm sends from now."),
)
def set_controls(membership: Membership, *, actor: Actor, reason: str, **limits: Any) -> Details:
    for name, value in limits.items():
        rule = getattr(membership.market.rules.controls, name)
        if value is not None and not 0 < value <= rule.value:
            message = _("It must be above zero, and at most the market’s {:,}.").format(rule.value)
            raise Invalid(message, field=name, article=rule.article)
    return _change(membership, limits, forms.ControlsForm.base_fields, reason, _article(membership))


@action(
    Membership,
    roles={Role.COMPLIANCE},
    label=_("Set its role and clearing"),
    done=_("Role and clearing set"),
    submit=_("Save"),
    form=forms.StandingForm,
    explanation=_("It applies at once. A firm that becomes a Price Taker loses the quotes that it has."),
    article=_roles_article,
    folded=True,
)
def set_standing(membership: Membership, *, actor: Actor, reason: str, **standing: Any) -> Details:
    if standing.get("single_sided") and standing.get("role", membership.role) != MemberRole.PRICE_TAKER:
        raise Invalid(_("Only a Price Taker needs the single-sided privilege."), field="single_sided")
    if standing.get("role") == MemberRole.SELL_SIDE != membership.role:
        message = _("The firm must apply for the sell side, so that its criteria are examined.")
        raise Invalid(message, field="role", article=_roles_article(membership))
    return _change(membership, standing, forms.StandingForm.base_fields, reason, _roles_article(membership))
