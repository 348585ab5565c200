"""Business days, and how time limits are counted."""

from calendar import monthrange
from datetime import date, datetime, time, timedelta
from functools import cache
from typing import Literal
from zoneinfo import ZoneInfo

import holidays

CalendarName = Literal["TARGET", "Danish banks", "US bonds"]
_EXCHANGES = {"TARGET": "XECB", "Danish banks": "XCSE", "US bonds": "XSIF"}


@cache
def _closures(calendar: CalendarName, year: int) -> frozenset[date]:
    return frozenset(holidays.financial_holidays(_EXCHANGES[calendar], years=year))


def is_business_day(calendar: CalendarName, day: date) -> bool:
    return day.weekday() < 5 and day not in _closures(calendar, day.year)


def next_business_day(calendar: CalendarName, day: date, *, step: Literal[1, -1] = 1) -> date:
    day += timedelta(days=step)
    while not is_business_day(calendar, day):
        day += timedelta(days=step)
    return day


def end_of_days(trigger: datetime, days: int, zone: ZoneInfo) -> datetime:
    """The last moment of a limit in calendar days. Counting starts the day after the trigger."""
    return datetime.combine(trigger.astimezone(zone).date() + timedelta(days=days), time.max, zone)


def add_months(day: date, months: int) -> date:
    """Keeps the day number, or takes the month's last day."""
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return date(year, month + 1, min(day.day, monthrange(year, month + 1)[1]))
