"""EBM 6.1.2's figures, of the trades that stand and say something of the market."""

from decimal import ROUND_HALF_UP, Decimal
from typing import Any

from django.db.models import Count, F, Max, Min, QuerySet, Sum

from apps.instruments.models import Instrument
from apps.trading.models import Trade


def figures(trades: QuerySet[Trade], *by: str, **by_value: Any) -> QuerySet[Trade, dict[str, Any]]:
    standing = trades.filter(state=Trade.State.CONCLUDED, kind__in=Trade.ON_THE_TAPE)
    return standing.values(*by, **by_value).annotate(
        low=Min("price"),
        high=Max("price"),
        volume=Sum("size"),
        trades=Count("pk"),
        value=Sum(F("price") * F("size")),
    )


def averaged(one: dict[str, Any], instrument: Instrument) -> dict[str, Any]:
    """Rounded as the trading screen rounds it."""
    step = Decimal(1).scaleb(-instrument.decimals - 2)
    return {**one, "average": (one["value"] / one["volume"]).quantize(step, ROUND_HALF_UP)}
