"""What trading adds to other records' pages: an instrument's prices, and a market's yield curve."""

from collections.abc import Mapping
from datetime import timedelta
from typing import Any

from django.db.models.functions import TruncDate
from django.utils.translation import gettext_lazy as _
from rest_framework import serializers

from apps.core import charts, formats, registry, scoping
from apps.core.actors import Actor
from apps.core.api.serializers import FigureField
from apps.core.panels import Data, Panel
from apps.instruments.models import Figure, Instrument
from apps.markets import hours
from apps.markets.models import Market
from apps.trading import curve, tape
from apps.trading.models import Trade

_HISTORY_DAYS = 366
_LINES = 6
_CURVES = {"nominal": _("Nominal"), "real": _("Real"), "strips": _("Strips")}


class DaySerializer(serializers.Serializer[Any]):
    day = serializers.DateField()
    reference = FigureField()
    average = FigureField(help_text="Weighted by size.")
    low = FigureField()
    high = FigureField()
    volume = serializers.IntegerField()
    trades = serializers.IntegerField()


class PricesSerializer(serializers.Serializer[Any]):
    quoted_in = serializers.ChoiceField(["price", "yield"])
    days = DaySerializer(many=True, help_text="The last year's, oldest first, without cancelled trades.")


def _prices(instrument: Instrument, actor: Actor, query: Mapping[str, str]) -> Data:
    market = instrument.market
    since = market.today - timedelta(days=_HISTORY_DAYS)
    given = instrument.bond.figures.filter(kind=Figure.Kind.REFERENCE_PRICE, market=market.pk, day__gte=since)
    references = dict(given.values_list("day", "value"))
    trades = Trade.objects.filter(instrument=instrument, executed_at__gt=market.eve_of(since))
    by_day = tape.figures(trades, day=TruncDate("executed_at", tzinfo=hours.zone(market.rules.hours)))
    traded = {one["day"]: tape.averaged(one, instrument) for one in by_day}
    quiet = {"average": None, "low": None, "high": None, "volume": 0, "trades": 0}
    days = [
        {**traded.get(day, quiet), "day": day, "reference": references.get(day)}
        for day in sorted(references.keys() | traded.keys())
    ]
    return {"quoted_in": instrument.quoted_in, "days": days}


def _price_chart(instrument: Instrument, data: Data) -> Data:
    days = data["days"]
    if not days:
        return {}

    def series(label: object, name: str) -> charts.Series:
        found = (one for one in days if one[name] is not None)
        title = "{}: {}".format
        return charts.Series(
            label,
            [
                charts.Point(
                    one["day"].toordinal(),
                    float(one[name]),
                    title(formats.day(one["day"]), instrument.figure(one[name])),
                )
                for one in found
            ],
        )

    ticks = charts.day_ticks(days[0]["day"], days[-1]["day"])
    lines = [series(_("Traded, the day’s average"), "average"), series(_("Reference"), "reference")]
    return {"chart": charts.layout(lines, x_ticks=ticks)}


Panel(
    model=Instrument,
    name="prices",
    label=_("Prices"),
    serializer=PricesSerializer,
    data=_prices,
    picture=_price_chart,
    place=1,
)


class PointSerializer(serializers.Serializer[Any]):
    isin = serializers.CharField(source="instrument.bond.isin")
    issuer = serializers.CharField(source="instrument.bond.issuer")
    maturity = serializers.DateField(source="instrument.bond.maturity")
    curve = serializers.ChoiceField(list(_CURVES))
    years = FigureField()
    vars()["yield"] = FigureField(source="yield_percent")
    vars()["source"] = serializers.ChoiceField(["trade", "reference"])
    day = serializers.DateField(help_text="Of that trade or reference price.")


class CurveSerializer(serializers.Serializer[Any]):
    points = PointSerializer(many=True)
    left_out = serializers.IntegerField(
        help_text=f"Bonds with no price in {curve.FRESH_DAYS} days, or beyond the first {curve.MOST_POINTS}."
    )


def _curve(market: Market, actor: Actor, query: Mapping[str, str]) -> Data:
    visible = scoping.scope(Instrument, actor)
    if issuer := query.get("issuer", "").strip():
        visible = visible.filter(bond__issuer__iexact=issuer)
    points, left_out = curve.points(market, visible)
    return {
        "points": points,
        "left_out": left_out,
        "rows": [(one, registry.url_of(one.instrument, actor)) for one in points],
    }


def _curve_chart(market: Market, data: Data) -> Data:
    points: list[curve.Point] = data["points"]
    if not points:
        return {}
    main, several = curve.main_lines(points, _LINES), not market.rules.instruments.issuer.value
    groups: dict[tuple[str, str] | None, list[charts.Point]] = {key: [] for key in (*main, None)}
    for one in points:
        key = (one.instrument.bond.issuer, one.curve)
        title = f"{one.instrument}: {one.yield_percent:.3f}%"
        groups[key if key in main else None].append(
            charts.Point(float(one.years), float(one.yield_percent), title)
        )
    lines = [
        charts.Series(f"{key[0]}, {_CURVES[key[1]].lower()}" if several else _CURVES[key[1]], dots)
        if key
        else charts.Series(_("Others"), dots, line=False)
        for key, dots in groups.items()
    ]
    ticks = charts.round_ticks(0, float(points[-1].years), str(_(" y")), count=10)
    return {
        "chart": charts.layout(lines, x_ticks=ticks, unit="%"),
        "fresh_days": curve.FRESH_DAYS,
        "most": curve.MOST_POINTS,
    }


Panel(
    model=Market,
    name="yield-curve",
    label=_("Yield curve"),
    serializer=CurveSerializer,
    data=_curve,
    picture=_curve_chart,
    parameters={"issuer": "One issuer's code."},
    is_tab=True,
    place=1,
)
