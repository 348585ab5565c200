"""A market's year: its trading days, holidays and closures."""

import calendar
from collections.abc import Mapping
from datetime import date, timedelta

from django.utils.translation import gettext_lazy as _

from apps.core.actors import Actor
from apps.core.errors import Invalid
from apps.core.panels import Data, Panel
from apps.markets import api
from apps.markets.models import Closure, Market

_YEARS = range(2000, 2101)


def _year(market: Market, actor: Actor, query: Mapping[str, str]) -> Data:
    asked = query.get("year") or str(market.today.year)
    if asked not in map(str, _YEARS):
        raise Invalid(_("Give a year from {} to {}.").format(_YEARS[0], _YEARS[-1]), field="year")
    year, days = int(asked), market.timetable.calendar
    closures = {one.day: one for one in market.closures.filter(day__year=year, state=Closure.State.DECLARED)}
    every = (date(year, 1, 1) + timedelta(days=count) for count in range(365 + calendar.isleap(year)))
    weekdays = [day for day in every if day.weekday() < 5]
    closed = [
        {
            "day": day,
            "reason": closures[day].reason if day in closures else days.holiday(day),
            "settles": market.settlement_calendar.is_open(day),
            "closure": closures.get(day),
        }
        for day in weekdays
        if not days.is_open(day)
    ]
    return {
        "calendar": days.name,
        "year": year,
        "trading_days": len(weekdays) - len(closed),
        "closed": closed,
    }


def _months(market: Market, data: Data) -> Data:
    year, closed = data["year"], {one["day"]: one for one in data["closed"]}
    return {
        "months": [
            (
                date(year, month, 1),
                [
                    [(day if day.month == month else None, closed.get(day)) for day in week]
                    for week in calendar.Calendar().monthdatescalendar(year, month)
                ],
            )
            for month in range(1, 13)
        ],
        "other_years": [one for one in (year - 1, year + 1) if one in _YEARS],
    }


CALENDAR = Panel(
    model=Market,
    name="calendar",
    label=_("Calendar"),
    serializer=api.CalendarSerializer,
    data=_year,
    picture=_months,
    parameters={"year": "This year by default."},
    is_tab=True,
)
