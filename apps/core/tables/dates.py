"""Settles what a date means from the other dates in its file."""

import re
from collections.abc import Set
from dataclasses import dataclass
from datetime import date
from typing import get_args

from apps.core.errors import Invalid
from apps.core.tables.date_spellings import Order, Reading, readings
from apps.core.tables.text import excerpt

ORDERS: tuple[Order, ...] = get_args(Order)
FIRST_YEAR = 1970

_WORKBOOK_DATE = re.compile(r"\d{4}-\d\d-(\d\d) 00:00:00")


class AmbiguousDate(Invalid):
    """Stating the order would settle it. The caller knows how its user does that."""


@dataclass(frozen=True)
class DateStyle:
    """`orders` are those that fit every date in the file, or the one that the user `stated`."""

    orders: frozenset[Order]
    stated: bool
    epoch: date
    half_converted: bool

    def parse(self, text: str, first_year: int) -> date:
        found = readings(text, self.epoch)
        if not found:
            raise Invalid(f"{excerpt(text)} is not a date. Write it as 2031-02-25, with no time of day.")
        if None in found:
            if (
                self.half_converted
                and _WORKBOOK_DATE.fullmatch(text)
                and found[None].day != found[None].month
            ):
                raise Invalid(
                    f"{excerpt(text)} may have had its day and month swapped by a spreadsheet, which left "
                    "the file's other dates as text. Check the dates, and write them all one way."
                )
            return _dated(found[None], first_year)
        fitting = {order: reading for order, reading in found.items() if order in self.orders}
        if self.stated and not fitting:
            raise Invalid(f"{excerpt(text)} is not a {min(self.orders)} date.")
        days = sorted({_dated(reading, first_year) for reading in (fitting or found).values()})
        if len(days) > 1:
            why = "no other date in the file settles it" if self.orders else "the file's other dates disagree"
            raise AmbiguousDate(
                f"{excerpt(text)} could be {' or '.join(map(str, days))}, and {why}. "
                "Write dates year first, as 2031-02-25."
            )
        return days[0]


def date_style(texts: Set[str], *, order: Order | None, epoch: date) -> DateStyle:
    """`texts` are the distinct cells of all the date columns."""
    numeric = [set(found) for found in map(readings, texts) if found and None not in found]
    orders = frozenset([order]) if order else frozenset(ORDERS).intersection(*numeric)
    # A spreadsheet set to the other order converts, wrongly, just the dates whose day is 12 or less.
    converted = [int(match[1]) for match in map(_WORKBOOK_DATE.fullmatch, texts) if match]
    left_as_text = bool(numeric) and not any({"day-first", "month-first"} <= found for found in numeric)
    return DateStyle(orders, bool(order), epoch, left_as_text and max(converted, default=13) <= 12)


def _dated(reading: Reading, first_year: int) -> date:
    year, month, day = reading
    if year < 100:
        year = first_year + (year - first_year) % 100
    try:
        return date(year, month, day)
    except ValueError as error:
        raise Invalid(f"{year}-{month:02}-{day:02} is not a date.") from error
