"""A market's yield curve, from each bond's latest trade or reference price."""

from collections import Counter
from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

from django.db.models import Case, F, Q, QuerySet, When

from apps.instruments import conventions
from apps.instruments.models import Instrument
from apps.instruments.valuation import Valuer
from apps.markets import hours
from apps.markets.models import Market
from apps.trading.models import Trade

MOST_POINTS = 300
# An older price would bend today's curve.
FRESH_DAYS = 31


class Point(NamedTuple):
    instrument: Instrument
    curve: str
    years: Decimal
    yield_percent: Decimal
    source: str
    day: date


def _curve_of(instrument: Instrument) -> str:
    nature = instrument.bond.kind.nature
    return {"linker": "real", "strip": "strips"}.get(nature, "nominal")


def points(market: Market, visible: QuerySet[Instrument]) -> tuple[list[Point], int]:
    """By maturity, with the number of bonds that have no fresh price or did not fit.

    A floater has no place.
    """
    today, since = market.today, market.today - timedelta(days=FRESH_DAYS)
    floaters = [name for name, one in conventions.by_name().items() if one.floating]
    bonds = visible.filter(market=market, state__in=Instrument.TRADABLE).exclude(
        bond__convention__in=floaters
    )
    recent = Trade.objects.filter(
        market=market,
        state=Trade.State.CONCLUDED,
        executed_at__gt=market.eve_of(since),
        yield_percent__isnull=False,
        kind__in=Trade.ON_THE_TAPE,
    )
    rank = Case(*(When(category=one, then=place) for place, one in enumerate(Instrument.Category)))
    priced = bonds.filter(Q(reference_day__gte=since) | Q(pk__in=recent.values("instrument")))
    chosen = list(
        priced.select_related("bond").order_by(rank, F("bond__outstanding").desc(nulls_last=True), "pk")[
            :MOST_POINTS
        ]
    )
    latest = recent.filter(instrument__in=chosen).order_by("instrument", "-number").distinct("instrument")
    trades = {one.instrument_id: one for one in latest}
    found = []
    for instrument in chosen:
        instrument.market = market
        trade, day = trades.get(instrument.pk), instrument.reference_day
        if trade and (traded := hours.day_of(market.rules.hours, trade.executed_at)) >= (day or traded):
            yield_, source, day = trade.yield_percent, "trade", traded
        else:
            assert instrument.reference_price is not None
            assert day is not None
            yield_, source = Valuer(instrument, day).at(instrument.reference_price).yield_percent, "reference"
        if yield_ is not None:
            years = round(Decimal((instrument.bond.maturity - today).days) / Decimal("365.25"), 2)
            found.append(Point(instrument, _curve_of(instrument), years, round(yield_, 4), source, day))
    return sorted(found, key=lambda point: point.instrument.bond.maturity), bonds.count() - len(found)


def main_lines(found: list[Point], most: int) -> list[tuple[str, str]]:
    """The issuers and curves that have the most points."""
    return [
        key for key, _ in Counter((one.instrument.bond.issuer, one.curve) for one in found).most_common(most)
    ]
