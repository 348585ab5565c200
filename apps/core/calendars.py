"""Business days, and how time limits are counted."""

from calendar import monthrange
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache
from typing import Literal

import holidays

CalendarName = Literal["TARGET", "Danish banks", "US bonds"]
_EXCHANGES = {"TARGET": "XECB", "Danish banks": "XCSE", "US bonds": "XSIF"}


@cache
def _holidays(calendar: CalendarName, year: int) -> Mapping[date, str]:
    return dict(holidays.financial_holidays(_EXCHANGES[calendar], years=year, language="en_US"))


@cache
def _bank_holidays(country: str, year: int) -> Mapping[date, str]:
    # The library's national lists for these two are not their banks' days.
    if own := {"DK": "Danish banks", "US": "US bonds"}.get(country):
        return _holidays(own, year)
    plain = holidays.country_holidays(country)
    kinds = [kind for kind in (holidays.PUBLIC, holidays.BANK) if kind in plain.supported_categories]
    region = "ENG" if country == "GB" else None
    return dict(holidays.country_holidays(country, region, year, language="en_US", categories=tuple(kinds)))


@cache
def has_bank_holidays(country: str) -> bool:
    return len(country) == 2 and country != "UK" and country in holidays.list_supported_countries()


def bank_holiday(country: str, day: date) -> str:
    """Its name, if the day is one. The United Kingdom's are England's."""
    return _bank_holidays(country, day.year).get(day, "") if has_bank_holidays(country) else ""


@dataclass(frozen=True)
class Calendar:
    """A published calendar, with the days that staff have closed as well."""

    name: CalendarName
    closures: frozenset[date] = frozenset()

    def holiday(self, day: date) -> str:
        return _holidays(self.name, day.year).get(day, "")

    def is_open(self, day: date) -> bool:
        return day.weekday() < 5 and day not in self.closures and not self.holiday(day)

    def add(self, day: date, days: int) -> date:
        """That many open days later, or earlier if negative. With none, the first open day from this one."""
        step = timedelta(days=-1 if days < 0 else 1)
        for _ in range(abs(days)):
            day += step
            while not self.is_open(day):
                day += step
        return day if self.is_open(day) else self.add(day, 1)


def quarter_start(day: date) -> date:
    return day.replace(month=(day.month - 1) // 3 * 3 + 1, day=1)


def month_end(day: date) -> date:
    return add_months(day.replace(day=1), 1) - timedelta(days=1)


def add_months(day: date, months: int) -> date:
    """Keeps the day number, or takes the month's last day."""
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return date(year, month + 1, min(day.day, monthrange(year, month + 1)[1]))
