"""The five best levels, now or as they stood a quarter of an hour ago (EBM 6.4.1 and 6.4.2)."""

from collections.abc import Mapping
from datetime import datetime, timedelta
from typing import Any

from django.core.cache import cache
from django.db import transaction
from rest_framework import serializers

from apps.core import clock, locks
from apps.markets.models import Market
from apps.markets.rulebook import Phase
from apps.reporting.models import Publication
from apps.trading import journal
from apps.trading.engine import pictures

_LEVELS, _STEP_SECONDS = 5, 10


class PublicLevelSerializer(serializers.Serializer[Any]):
    price = serializers.CharField()
    size = serializers.IntegerField()


class PublicBookSerializer(serializers.Serializer[Any]):
    market = serializers.CharField()
    at = serializers.DateTimeField(help_text="When it stood like this.")
    isin = serializers.CharField()
    name = serializers.CharField()
    quoted_in = serializers.ChoiceField(["price", "yield"])
    trading = serializers.BooleanField(help_text="False if it was suspended or halted.")
    bids = PublicLevelSerializer(many=True)
    asks = PublicLevelSerializer(many=True)


class LastTradeSerializer(PublicLevelSerializer):
    at = serializers.DateTimeField()


class DelayedBookSerializer(PublicBookSerializer):
    last = LastTradeSerializer(allow_null=True, help_text="Within the past week.")


def depth_of(picture: Mapping[str, Any], market: str, at: datetime) -> dict[str, Any]:
    """A participant's picture also has the day's trades, some of which are deferred for the public."""
    sides = {
        side: [{"price": level["price"], "size": level["size"]} for level in picture[side][:_LEVELS]]
        for side in ("bids", "asks")
    }
    named = {name: picture[name] for name in ("isin", "name", "quoted_in")}
    return {
        "market": market,
        "at": at,
        **named,
        "trading": picture["trading"] and not picture["halted_until"],
        **sides,
    }


def _last_trades(market: Market, at: datetime) -> dict[str, dict[str, Any]]:
    """Each bond's latest of the past week that had been published by then, and stood."""
    known = Publication.objects.filter(
        market=market, number__isnull=False, due_at__lte=at, trade__executed_at__gt=at - timedelta(days=7)
    )
    latest = (
        known.exclude(trade__cancelled_at__lte=at)
        .order_by("trade__instrument", "-trade__number", "-number")
        .distinct("trade__instrument")
    )
    return {
        one.trade.instrument.bond.isin: {
            "price": one.trade.instrument.figure(one.price),
            "size": one.trade.size,
            "at": one.trade.executed_at,
        }
        for one in latest.select_related("trade__instrument__bond").prefetch_related(
            "trade__instrument__market"
        )
    }


def _rebuilt(market: Market, at: datetime) -> list[dict[str, Any]]:
    state = journal.state_at(market.pk, at)
    # An engine that was down at the close still holds that day's quotes, which nobody could reach.
    is_live = state.day == market.day_of(at) and market.timetable.phase_at(at) is not Phase.CLOSED
    listed = sorted(
        (book for book in state.books.values() if book.listing.trading or book.listing.suspended),
        key=lambda book: (book.listing.maturity, book.listing.isin),
    )
    hidden: dict[str, Any] = {} if is_live else {"bids": [], "asks": []}
    last = _last_trades(market, at)
    return [
        depth_of(pictures.public(state, book) | hidden, market.pk, at) | {"last": last.get(book.listing.isin)}
        for book in listed
    ]


def delayed(market: Market) -> list[dict[str, Any]]:
    """However many ask, the journal is replayed once in ten seconds."""
    if (rules := market.rules.transparency) is None:
        return []
    at = clock.now() - timedelta(minutes=rules.delay_minutes.value)
    at = at.replace(second=at.second - at.second % _STEP_SECONDS, microsecond=0)
    key = f"public-books:{market.pk}:{at.timestamp()}"
    if (books := cache.get(key)) is None:
        with transaction.atomic():
            locks.hold(f"public books {market.pk}")
            books = cache.get_or_set(key, lambda: _rebuilt(market, at), 3 * _STEP_SECONDS)
    return books or []
