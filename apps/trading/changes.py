"""Leaves word for a market's writer of what staff have changed, in the transaction that changes it."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from django.db import transaction
from django.db.models.signals import post_save
from redis import RedisError

from apps.core import bus
from apps.instruments.models import Instrument
from apps.instruments.signals import listings_changed, thresholds_changed
from apps.markets.models import Market, RulebookVersion
from apps.markets.signals import timetable_changed
from apps.participants.models import CloseOut, Membership
from apps.trading import journal, wire
from apps.trading.engine import inputs
from apps.trading.models import PendingChange

_FEW = 200


def _wake(market: str) -> None:
    """If this is lost, the writer finds the change when it next looks, a fraction of a second later."""

    def send() -> None:
        with suppress(RedisError):
            bus.client().xadd(**wire.entry(market, wire.Wake()))

    transaction.on_commit(send)


def send(market: str, *items: inputs.Input) -> None:
    PendingChange.objects.create(market_id=market, inputs=journal.pack(items))
    _wake(market)


def _note(market: Market, ids: Sequence[int] = ()) -> None:
    if not market.rules.book:
        return
    # Where sizes depend on the benchmark, a change to one bond may reach them all.
    alone = 0 < len(ids) <= _FEW and not market.rules.instruments.benchmark_years
    PendingChange.objects.bulk_create(
        PendingChange(market=market, instrument_id=pk) for pk in (ids if alone else [None])
    )


def _on_save(instance: Instrument | Membership | CloseOut | RulebookVersion, **_signal: Any) -> None:
    _note(instance.market, [instance.pk] if isinstance(instance, Instrument) else [])


def _on_listings(market: str, ids: Sequence[int], **_signal: Any) -> None:
    _note(Market.objects.get(pk=market), ids)


def _on_thresholds(bonds: set[int], **_signal: Any) -> None:
    for market in Market.objects.filter(pk__in=Instrument.objects.filter(bond__in=bonds).values("market")):
        _note(market)


def _on_timetable(market: Market, **_signal: Any) -> None:
    _note(market)


def listen() -> None:
    for model in (Instrument, Membership, CloseOut, RulebookVersion):
        post_save.connect(_on_save, sender=model)
    listings_changed.connect(_on_listings)
    thresholds_changed.connect(_on_thresholds)
    timetable_changed.connect(_on_timetable)
