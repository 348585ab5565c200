"""Late relief and corrected inputs. Each leaves a row, and the sweep works those days out again."""

from collections.abc import Collection
from datetime import date, datetime
from typing import Any

from django.db.models.signals import post_delete, post_save, pre_save
from django.dispatch import receiver
from django.utils.translation import gettext as _

from apps.allocations.signals import relief_changed
from apps.core import bus
from apps.instruments.models import Instrument
from apps.instruments.signals import terms_changed
from apps.markets.models import Incident, Market, Relief
from apps.performance.models import BondTally, Rescore
from apps.performance.sheet import terms_of
from apps.trading.models import Trade
from apps.trading.signals import trade_cancelled


def ask(market: str, first: date, last: date | None, reason: object) -> None:
    Rescore.objects.create(market_id=market, first=first, last=last, reason=str(reason))
    bus.nudge("keep_scores", app="performance")


@receiver(relief_changed)
def _follow_relief(
    market: Market, starts: datetime, ends: datetime | None, reason: object, **_signal: Any
) -> None:
    ask(market.pk, market.day_of(starts), ends and market.day_of(ends), reason)


@receiver([post_save, post_delete], sender=Relief)
def _follow_an_incidents_relief(instance: Relief, **_signal: Any) -> None:
    incident = instance.incident
    _follow_relief(incident.market, incident.started_at, incident.ended_at, _("An incident’s relief changed"))


@receiver(pre_save, sender=Incident)
def _follow_an_incidents_times(instance: Incident, **_signal: Any) -> None:
    before = (
        Incident.objects.filter(pk=instance.pk, reliefs__isnull=False)
        .values_list("started_at", "ended_at")
        .first()
    )
    if before and before != (instance.started_at, instance.ended_at):
        for period in (before, (instance.started_at, instance.ended_at)):
            _follow_relief(instance.market, period[0], period[1], _("An incident’s times were set"))


@receiver(trade_cancelled)
def _follow_a_cancellation(trade: Trade, **_signal: Any) -> None:
    """Volumes enter the test of edits."""
    rules, day = trade.rules.market_making, trade.market.day_of(trade.executed_at)
    if rules and rules.quarters:
        ask(trade.market_id, day, day, _("A trade was cancelled"))


@receiver(terms_changed)
def _follow_terms(bonds: Collection[int], **_signal: Any) -> None:
    scored = BondTally.objects.exclude(terms="")
    listed = Instrument.objects.filter(bond__in=bonds, bond__isin__in=scored.values("isin"))
    for instrument in listed.select_related("bond"):
        stale = scored.filter(isin=instrument.bond.isin, day__market=instrument.market_id).exclude(
            terms=terms_of(instrument)
        )
        if days := sorted(stale.values_list("day__day", flat=True)):
            ask(instrument.market_id, days[0], days[-1], _("A bond’s terms were corrected"))
