"""What requests and orders share: who sends one, to whom, and for how long it lasts."""

import itertools
from collections.abc import Sequence
from datetime import timedelta
from typing import Any

from django.urls import reverse
from django.utils.translation import gettext as _

from apps.core import clock, formats
from apps.core.actors import Actor, Role
from apps.core.deadlines import TimeLimit
from apps.core.errors import Invalid, WrongState
from apps.instruments.models import Instrument
from apps.markets.rulebook import Rule
from apps.participants.models import Membership
from apps.rfq.models import ExecutableOrder, Rfq
from apps.rfq.relationships import require_client
from apps.rfq.venue import DEALER, Venue

TRADER = {Role.TRADER}
MOST_OPEN = 50


def client_of(venue: Venue, actor: Actor, model: type[Rfq | ExecutableOrder], state: str) -> Membership:
    member = require_client(venue, actor)
    waiting = model.objects.filter(
        market=venue.market, firm=member.firm, state=state, expires_at__gte=venue.now
    )
    if waiting.count() >= MOST_OPEN:
        message = _("A firm may have {count} {kind} open at a time.")
        raise WrongState(message.format(count=MOST_OPEN, kind=model._meta.verbose_name_plural))
    return member


def related(
    venue: Venue, client: Membership, codes: Sequence[str], bonds: Sequence[Instrument], field: str
) -> list[Membership]:
    """These dealers, if each can deal with the client in all of these bonds now."""
    known = {member.firm.code: (member, classes) for member, classes in venue.dealers_of(client.firm_id)}
    if strangers := [code for code in codes if code not in known]:
        message = _("Your firm has no active trading relationship with {}.").format(", ".join(strangers))
        raise Invalid(message, field=field, article=venue.article)
    for code, bond in itertools.product(codes, bonds):
        dealer, classes = known[code]
        if bond.instrument_class not in classes:
            message = _("{dealer} does not deal in class {code} with your firm.")
            article = venue.rules.max_accounts.article
            raise Invalid(
                message.format(dealer=code, code=bond.instrument_class), field=field, article=article
            )
        venue.require_other(dealer.firm_id, code, DEALER, bond)
    return [known[code][0] for code in codes]


def start(
    venue: Venue, actor: Actor, record: Rfq | ExecutableOrder, limit: TimeLimit[Any], rule: Rule[int]
) -> None:
    record.trader_id, record.sent_at = actor.user_id, venue.now
    record.expires_at = min(venue.now + timedelta(seconds=rule.value), venue.closes_at)
    record.save()
    basis = _("{} seconds, and no later than the close.").format(rule.value)
    limit.start(record, due=record.expires_at, article=rule.article, basis=basis)


def require_running(record: Rfq | ExecutableOrder, venue: Venue | None = None) -> None:
    """By the clock, whether or not anything has noticed the expiry. A trade asks again, at its own time."""
    is_late = (venue.now if venue else clock.now()) > record.expires_at
    if record.ended_at or is_late:
        ran_out = is_late and record.ended_at in (None, record.expires_at)
        wording = _("{what} timed out at {time}.") if ran_out else _("{what} ended at {time}.")
        raise WrongState(wording.format(what=record, time=formats.when(record.ended_at or record.expires_at)))


def screen_of(record: Rfq | ExecutableOrder) -> str:
    return reverse("trading_screen", args=[record.market_id])
