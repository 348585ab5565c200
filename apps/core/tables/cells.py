"""What a cell or a row holds. A refusal here is a bare cause, to follow the name of the column."""

import re

from apps.core.errors import Invalid
from apps.core.tables.columns import key
from apps.core.tables.records import Cell, Record
from apps.core.tables.text import UNREADABLE, excerpt

# Not #N/A, which is a formula that failed.
_NOTHING = {"", "-", "\N{EN DASH}", "\N{EM DASH}", "n/a", "na", "null"}
_SUMMARIES = {"total", "totals", "grandtotal", "subtotal", "sum", "average", "avg", "mean", "moyenne"}
_CODE = re.compile(r"'?(?:[A-Z]{2}[A-Z0-9]{9}|[0-9]{3}(?=.*[A-Z])[A-Z0-9]{5})[0-9]", re.IGNORECASE)


def holds_something(cell: Cell) -> bool:
    """False where the cell is empty, or holds a dash or a word that says so."""
    return not isinstance(cell, str) or cell.casefold() not in _NOTHING


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:f}"


def checked_text(cell: Cell, *, formula: bool = False) -> str:
    """With `formula`, text may start as a formula does."""
    text = as_text(cell)
    if not text:
        raise Invalid("is empty.")
    if UNREADABLE in text:
        raise Invalid(f"{excerpt(text)} has an unreadable character. Save the file as UTF-8.")
    if text.startswith("=") and not formula:
        raise Invalid("is a formula with no saved result. Save the file from a spreadsheet.")
    return text


def looks_like_code(cell: Cell) -> bool:
    """Shaped like an ISIN or a CUSIP, which no heading, title or total is."""
    return isinstance(cell, str) and bool(_CODE.fullmatch(cell)) and not cell[:-1].isalpha()


def summary_fault(record: Record) -> str:
    """The figures of a total would pass for one more row of data."""
    label = next(str(cell) for cell in record.cells if cell != "")
    return f"{label!r} marks a summary, not data. Remove the row." if key(label) in _SUMMARIES else ""
