"""The phases of a trading day. A phase includes its start and not its end."""

from datetime import date, datetime
from zoneinfo import ZoneInfo

from apps.core import calendars
from apps.markets.rulebook import Hours, Phase


def zone(hours: Hours) -> ZoneInfo:
    return ZoneInfo(hours.time_zone.value)


def day_of(hours: Hours, moment: datetime) -> date:
    return moment.astimezone(zone(hours)).date()


def start_of(hours: Hours, day: date, phase: Phase) -> datetime:
    return datetime.combine(day, getattr(hours, phase).value, zone(hours))


def _changes(hours: Hours, day: date) -> list[tuple[datetime, Phase]]:
    if not calendars.is_business_day(hours.calendar.value, day):
        return []
    return [(start_of(hours, day, phase), phase) for phase in Phase]


def phase_at(hours: Hours, moment: datetime) -> Phase:
    begun = [phase for start, phase in _changes(hours, day_of(hours, moment)) if start <= moment]
    return begun[-1] if begun else Phase.CLOSED


def next_change(hours: Hours, moment: datetime) -> tuple[datetime, Phase]:
    today = day_of(hours, moment)
    following = calendars.next_business_day(hours.calendar.value, today)
    return next(
        change for change in _changes(hours, today) + _changes(hours, following) if change[0] > moment
    )


def next_start(hours: Hours, moment: datetime, phase: Phase) -> datetime:
    while True:
        moment, begins = next_change(hours, moment)
        if phase in (begins, phase_at(hours, moment)):
            return moment
