"""Staff's measures take away the prices and quotes that they reach.

Taking the lock also puts a measure in order with the trades, so none follows it on the old terms.
"""

from typing import Any

from django.db.models import Q
from django.db.models.signals import post_save
from django.dispatch import receiver
from django.utils.translation import gettext_lazy as _

from apps.core.actions import Details, action
from apps.core.actors import SYSTEM, Actor
from apps.core.errors import WrongState
from apps.instruments.models import Instrument
from apps.markets.models import Market
from apps.markets.signals import timetable_changed
from apps.participants.models import Membership
from apps.rfq import contest, pictures, streams
from apps.rfq.models import Quote, Rfq
from apps.rfq.venue import DEALER, Venue


def _obstacle(venue: Venue, dealer: int, instrument: Instrument) -> WrongState | None:
    return venue.halt_of(instrument) or venue.bar_to(dealer, DEALER, instrument)


def _reached(venue: Venue, rfq: Rfq) -> list[Quote]:
    legs = {leg.number: leg for leg in rfq.legs.all() if leg.trade_id is None}
    standing = (
        one for one in rfq.quotes.all() if one.status == Quote.Status.STANDING and one.legs[0] in legs
    )
    return [
        one
        for one in standing
        if any(_obstacle(venue, one.dealer_id, legs[leg].instrument) for leg in one.legs)
    ]


@action(Rfq, roles=(), label=_("Remove quotes"), done=_("Quotes removed by the market"), internal=True)
def remove_quotes(rfq: Rfq, *, actor: Actor) -> Details:
    with contest.step(rfq, in_time=False) as step:
        reached = _reached(step.venue, rfq)
        step.end_looks(reached, Quote.LastLook.OVERTAKEN)
        for one in reached:
            step.retire(one, Quote.Status.WITHDRAWN)
    return {"quotes": [one.name for one in reached]}


def _enforce(market: Market, which: Q) -> None:
    if not market.rules.requests:
        return
    venue = Venue.held(market.pk)
    prices = streams.in_full(market.pk, which & Q(good_until__gte=venue.now))
    venue.load(one.dealer_id for one in prices)
    obstacles = ((one, _obstacle(venue, one.dealer_id, one.instrument)) for one in prices)
    streams.remove(market.pk, ((one, obstacle.message) for one, obstacle in obstacles if obstacle))
    running = Rfq.objects.filter(market=market, state=Rfq.State.OPEN, expires_at__gte=venue.now)
    for rfq in running.prefetch_related(*pictures.PARTS):
        if _reached(venue, rfq):
            remove_quotes(rfq, actor=SYSTEM)


@receiver(post_save, sender=Membership)
def _on_membership(instance: Membership, **_signal: Any) -> None:
    _enforce(instance.market, Q(dealer=instance.firm_id))


@receiver(post_save, sender=Instrument)
def _on_instrument(instance: Instrument, **_signal: Any) -> None:
    _enforce(instance.market, Q(instrument=instance))


@receiver(timetable_changed)
def _on_timetable(market: Market, **_signal: Any) -> None:
    _enforce(market, Q())
    if market.rules.requests:
        venue = Venue(market.pk)
        streams.of_market(market.pk).filter(session="", good_until__gte=venue.now).update(
            good_until=venue.closes_at
        )
