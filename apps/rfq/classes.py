"""BVUS, Trading configurations: a dealer enables its classes, and is never on both sides of one."""

from collections.abc import Sequence

from django.utils.translation import gettext_lazy as _

from apps.core.actions import Details, action
from apps.core.actors import Actor, Role
from apps.core.errors import Invalid, WrongState
from apps.markets.rulebook import MemberRole
from apps.participants.models import Membership
from apps.rfq import forms
from apps.rfq.models import ClassSide, ExecutableOrder, Leg, Relationship, Rfq
from apps.rfq.venue import CLIENT, DEALER, Venue, sides_of


def _require_a_dealer(membership: Membership) -> None:
    if membership.role != DEALER or not membership.market.rules.requests:
        raise WrongState(_("Only a sell-side member enables classes."))
    if membership.state not in Membership.SEATED:
        raise WrongState(_("The firm is not a member now."))


def _is_busy(venue: Venue, firm: int, code: str, side: MemberRole) -> bool:
    """Leaving a class must not be a way out of a firm quote."""
    legs = Leg.objects.filter(
        rfq__state=Rfq.State.OPEN,
        rfq__expires_at__gte=venue.now,
        trade=None,
        instrument__instrument_class=code,
    ).filter(rfq__market=venue.market)
    orders = ExecutableOrder.objects.filter(
        market=venue.market, ended_at=None, expires_at__gte=venue.now, instrument__instrument_class=code
    )
    if side == CLIENT:
        return legs.filter(rfq__firm=firm).exists() or orders.filter(firm=firm).exists()
    asked = legs.filter(rfq__invitations__dealer=firm, rfq__invitations__declined_at=None)
    return asked.exists() or orders.filter(dealer=firm).exists()


@action(
    Membership,
    roles={Role.TRADER, Role.FIRM_COMPLIANCE},
    guard=_require_a_dealer,
    label=_("Enable classes"),
    done=_("Classes enabled"),
    submit=_("Save"),
    form=forms.ClassesForm,
    explanation=_(
        "Clients reach the firm only in the classes that it deals in. Its prices in any other are withdrawn."
    ),
    article=lambda membership: membership.market.rules.rfq.max_accounts.article,
    tone="primary",
)
def enable_classes(
    membership: Membership, *, actor: Actor, dealer_classes: Sequence[str], client_classes: Sequence[str] = ()
) -> Details:
    venue, before = Venue.held(membership.market_id), sides_of(membership)
    rules = venue.market.rules
    for field, codes in (("dealer_classes", dealer_classes), ("client_classes", client_classes)):
        if unknown := set(codes) - rules.instruments.classes.keys():
            wording = _("{code} is not a class here. The classes are: {known}.")
            raise Invalid(
                wording.format(code=min(unknown), known=", ".join(rules.instruments.classes)), field=field
            )
    if both := set(dealer_classes) & set(client_classes):
        message = _("No firm can be on both sides of {}.").format(min(both))
        raise Invalid(message, field="client_classes", article=rules.admission.roles.article)
    after = dict.fromkeys(dealer_classes, DEALER) | dict.fromkeys(client_classes, CLIENT)
    for code, side in before.items():
        if after.get(code) != side and _is_busy(venue, membership.firm_id, code, side):
            raise Invalid(
                _("The firm has a request or an order open in {}. Deal with it first.").format(code)
            )
    membership.class_sides.all().delete()
    ClassSide.objects.bulk_create(
        ClassSide(membership=membership, instrument_class=code, side=side) for code, side in after.items()
    )
    # Or a dealer could turn client for a moment, and read its rivals' prices.
    for one in Relationship.objects.filter(
        market=venue.market,
        firm=membership.firm_id,
        state__in=Relationship.LIVE,
        classes__overlap=list(dealer_classes),
    ):
        one.classes = [code for code in one.classes if code not in dealer_classes]
        one.save()
    return {
        name: {"from": [code for code in before if before[code] == side], "to": list(codes)}
        for name, side, codes in (
            ("as_dealer", DEALER, dealer_classes),
            ("as_client", CLIENT, client_classes),
        )
    }
