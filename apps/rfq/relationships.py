"""BVUS, Trading configurations: a client asks a dealer for a relationship, and either can end it."""

from datetime import timedelta
from typing import Any

from django.utils.translation import gettext_lazy as _

from apps.accounts import audiences
from apps.accounts.models import User
from apps.core import clock
from apps.core.actions import action, creation
from apps.core.actors import Actor, Role
from apps.core.errors import Forbidden, Invalid, WrongState
from apps.core.notices import Letter
from apps.markets.models import Market
from apps.participants.models import Membership, active_in
from apps.rfq import events, forms
from apps.rfq.models import Relationship
from apps.rfq.venue import CLIENT, DEALER, Venue, classes_of, sides_of

DESKS = {Role.TRADER, Role.FIRM_COMPLIANCE}
_MOST_A_DAY = 3
REQUESTED = Letter(
    "relationship_requested",
    _("{client} asks to trade with you"),
    _("{client} asks {dealer} for a trading relationship on {market} ({article}).\n\n{words}"),
)
ACCEPTED = Letter(
    "relationship_accepted",
    _("{dealer} has accepted {client}"),
    _("{client} now sees the prices of {dealer}, and can send it requests and orders ({article})."),
)
OVER = Letter(
    "relationship_over",
    _("{relationship}: {state}"),
    _("The trading relationship of {client} with {dealer} is {state} ({article}).\n\n{words}"),
)


def users_of(relationship: Relationship, firm: int, roles: Any = DESKS) -> list[User]:
    return list(audiences.at_firm(firm, roles, relationship.market_id))


def _announce(letter: Letter, relationship: Relationship, actor: Actor, words: str = "") -> None:
    client, dealer = relationship.firm, relationship.dealer
    letter.send(
        about=relationship,
        to=[
            user
            for firm in (client, dealer)
            for user in users_of(relationship, firm.pk)
            if user.pk != actor.user_id and (letter is not REQUESTED or firm == dealer)
        ],
        relationship=relationship,
        client=client,
        dealer=dealer,
        market=relationship.market,
        state=relationship.get_state_display().lower(),
        article=relationship.article,
        words=words,
    )
    told = {
        "id": relationship.pk,
        "firm": client.code,
        "dealer": dealer.code,
        "state": str(relationship.state),
    }
    for firm in (client, dealer):
        events.tell(relationship.market_id, firm.code, "relationship", relationship=told)
    events.announce(relationship.market_id, events.PRICES_MOVED)


def is_a_client(actor: Actor) -> bool:
    """In any class of any market."""
    seated = Membership.objects.filter(firm__in=[actor.organisation_id], state__in=Membership.SEATED)
    return (
        seated.filter(role=CLIENT).exists() or seated.filter(role=DEALER, class_sides__side=CLIENT).exists()
    )


def require_client(venue: Venue, actor: Actor) -> Membership:
    member = venue.require_member(actor.organisation_id)
    if CLIENT not in sides_of(member).values():
        message = _("This is for the buy side, and your firm is a client in no class.")
        raise Forbidden(message, article=venue.market.rules.admission.roles.article)
    return member


@creation(
    Relationship,
    roles=DESKS,
    label=_("Ask for a relationship"),
    done=_("Requested"),
    submit=_("Send the request"),
    form=forms.RelationshipForm,
    explanation=_("Once the dealer accepts, you see its prices, and it sees the names of your traders."),
    article=lambda relationship: relationship.article,
    unaudited=("market",),
    useful=is_a_client,
)
def request(*, actor: Actor, market: Market, dealer: str, note: str = "") -> Relationship:
    venue = Venue.held(market.pk)
    client = require_client(venue, actor)
    other = active_in(market.pk).filter(firm__code=dealer, role=DEALER).exclude(pk=client.pk).first()
    if other is None:
        raise Invalid(_("Name another firm that is on the sell side of {}.").format(market), field="dealer")
    earlier = Relationship.objects.filter(market=market, firm=client.firm, dealer=other.firm)
    if live := earlier.filter(state__in=Relationship.LIVE).first():
        message = _("The relationship with {dealer} is already {state}.")
        raise WrongState(message.format(dealer=other.firm, state=live.get_state_display().lower()))
    if earlier.filter(requested_at__gt=venue.now - timedelta(days=1)).count() >= _MOST_A_DAY:
        raise WrongState(_("A firm may ask one dealer {} times in 24 hours.").format(_MOST_A_DAY))
    classes = classes_of(client, CLIENT) if client.role == DEALER else []
    made = Relationship.objects.create(
        **client.keys, dealer=other.firm, classes=classes, note=note, requested_at=venue.now
    )
    warning = _("It is a dealer too, and would be your client only in: {}.").format(", ".join(classes))
    _announce(REQUESTED, made, actor, f"{warning}\n\n{note}" if classes else note)
    return made


_STEP: dict[str, Any] = {"roles": DESKS, "article": lambda relationship: relationship.article}
_BY_THE_DEALER = _STEP | {
    "party": lambda relationship, actor: actor.organisation_id == relationship.dealer_id
}


@action(
    Relationship,
    **_BY_THE_DEALER,
    label=_("Accept"),
    done=_("Accepted"),
    explanation=_("The client then sees your prices, and can send you requests and orders."),
    tone="primary",
)
def accept(relationship: Relationship, *, actor: Actor) -> None:
    venue = Venue(relationship.market_id)
    venue.require_member(relationship.dealer_id)
    if venue.member(relationship.firm_id) is None:
        raise WrongState(_("{} is no longer a member.").format(relationship.firm))
    relationship.accept(venue.now)
    _announce(ACCEPTED, relationship, actor)


@action(
    Relationship,
    **_BY_THE_DEALER,
    label=_("Refuse"),
    done=_("Refused"),
    form=forms.SharedReasonForm,
    tone="danger",
)
def refuse(relationship: Relationship, *, actor: Actor, reason: str = "") -> None:
    relationship.refuse(clock.now(), reason)
    _announce(OVER, relationship, actor, reason)


@action(
    Relationship,
    **_STEP,
    party=lambda relationship, actor: actor.organisation_id == relationship.firm_id,
    label=_("Withdraw the request"),
    done=_("Withdrawn"),
)
def withdraw(relationship: Relationship, *, actor: Actor) -> None:
    relationship.withdraw(clock.now())
    _announce(OVER, relationship, actor)


@action(
    Relationship,
    **_STEP,
    label=_("End the relationship"),
    done=_("Ended"),
    form=forms.SharedReasonForm,
    explanation=_("Nothing new can be sent. A request or an order that is open runs its course."),
    tone="danger",
)
def end(relationship: Relationship, *, actor: Actor, reason: str = "") -> None:
    relationship.end(clock.now(), reason)
    _announce(OVER, relationship, actor, reason)
