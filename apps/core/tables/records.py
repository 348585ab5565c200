"""What each file format hands to the reader."""

from datetime import date
from decimal import Decimal
from typing import NamedTuple

from apps.core.errors import Invalid
from apps.core.tables.date_spellings import EPOCH

# A workbook's number stays a number, so its decimal mark is never in doubt.
Cell = str | Decimal


class Record(NamedTuple):
    """A row that is not empty, under the number that an editor or a spreadsheet shows for it."""

    number: int
    cells: list[Cell]


class Sheet(NamedTuple):
    """The records under a header. `positions` says where each wanted column is."""

    name: str
    positions: dict[str, int]
    records: list[Record]
    epoch: date = EPOCH


def row_refusal(name: str, number: int, cause: str, *, article: str = "", field: str = "") -> Invalid:
    return Invalid(f"{name}, row {number}: {cause}", article=article, field=field)
