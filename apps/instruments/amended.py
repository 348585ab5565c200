"""Brings a market's listings into line with an amendment: their deadlines, eligibility and state."""

from collections import defaultdict
from typing import Any

from django.dispatch import receiver
from django.utils.translation import gettext_lazy as _

from apps.core import bulk, clock
from apps.core.actions import Details, action
from apps.core.actors import SYSTEM, Actor
from apps.core.models import Deadline
from apps.instruments import eligibility, life_cycle, register
from apps.instruments.models import Bond, Instrument
from apps.markets import signals
from apps.markets.models import Amendment, Market
from apps.markets.rulebook import Rulebook

_BATCH = 2_000
_LIMITS = [limit.name for limit in (life_cycle.ISSUE, life_cycle.SUCCESSION, life_cycle.MATURITY)]


@action(
    Instrument,
    roles=(),
    label=_("Apply new rules"),
    done=_("Reviewed under the new rules"),
    article=life_cycle.listing_article,
)
def follow_rules(instrument: Instrument, *, actor: Actor) -> Details:
    instrument.eligible = eligibility.is_met(instrument)
    life_cycle.advance(instrument)
    return {"eligible": instrument.eligible}


def _bearing_on_listings(rules: Rulebook) -> tuple[object, ...]:
    return (
        *(rules.hours.time_zone, rules.hours.calendar, rules.settlement, rules.currencies),
        *(rules.instruments.eligibility, rules.instruments.benchmarks_roll),
    )


def _follow(instruments: list[Instrument]) -> None:
    running: dict[str, dict[str, Deadline]] = defaultdict(dict)
    for deadline in Deadline.objects.filter(
        record_type=Instrument._meta.label_lower,
        record_id__in=[str(one.pk) for one in instruments],
        name__in=_LIMITS,
        closed_at=None,
    ):
        running[deadline.record_id][deadline.name] = deadline
    moved, now = [], clock.now()
    for one in instruments:
        if one.eligible != eligibility.is_met(one) or one.state != one.due_state:
            follow_rules(one, actor=SYSTEM)
        dues, own = life_cycle.dues(one), running[str(one.pk)]
        # One that has run out is the sweep's, which may be about to reach it.
        late = {name for name, deadline in own.items() if deadline.due < now}
        if dues.keys() - late != own.keys() - late:
            life_cycle.reschedule(one)
            continue
        for name, deadline in own.items():
            if name not in late and deadline.due != dues[name]:
                deadline.due = deadline.wake_at = dues[name]
                moved.append(deadline)
    bulk.update(moved, ["due", "wake_at"])


@receiver(signals.timetable_changed, sender=Amendment)
def _on_amendment(market: Market, **_signal: Any) -> None:
    """As it is approved or revoked, since a last trading day may come before its date, and on that date."""
    market = Market.objects.get(pk=market.pk)
    if len({_bearing_on_listings(version.rules) for version in market.versions.all()}) == 1:
        return
    # With no bond to lock yet, this waits for any listing that is under way.
    register.lock_bonds([])
    listed = Instrument.objects.filter(market=market, state__in=Instrument.LISTED)
    bonds = Bond.objects.filter(pk__in=listed.values("bond")).select_for_update(no_key=True)
    ids = list(bonds.order_by("pk").values_list("pk", flat=True))
    for start in range(0, len(ids), _BATCH):
        batch = list(listed.filter(bond__in=ids[start : start + _BATCH]).select_related("bond"))
        for one in batch:
            one.market = market
        _follow(batch)
