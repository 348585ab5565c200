"""A row of the table, whose cells are read by column name."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal

from apps.core.errors import Invalid
from apps.core.tables.columns import Column
from apps.core.tables.numbers import parse_decimal
from apps.core.tables.records import Cell, row_refusal
from apps.core.tables.text import UNREADABLE, excerpt


@dataclass(frozen=True, slots=True)
class Row:
    """A cell is checked when it is read, so an import can report each bad row and go on."""

    source: str
    number: int
    cells: Mapping[str, Cell]
    columns: Mapping[str, Column]
    decimal_marks: frozenset[str]

    def text(self, column: str) -> str:
        cell = self.cells[column]
        text = cell if isinstance(cell, str) else f"{cell:f}"
        if not text:
            raise self.refusal(f"The {column} is empty.", field=column)
        if UNREADABLE in text:
            cause = f"The {column} {excerpt(text)} has an unreadable character. Save the file as UTF-8."
            raise self.refusal(cause, field=column)
        return text

    def decimal(self, column: str) -> Decimal:
        cell = self.cells[column]
        if isinstance(cell, Decimal):
            return cell
        text = self.text(column)
        if text.startswith("="):
            cause = f"The {column} is a formula with no saved result. Save the file from a spreadsheet."
            raise self.refusal(cause, field=column)
        try:
            return parse_decimal(text, marks=self.decimal_marks, small=self.columns[column].small)
        except Invalid as error:
            raise self.refusal(f"The {column} {error.message}", field=column) from error

    def refusal(self, cause: str, *, article: str = "", field: str = "") -> Invalid:
        return row_refusal(self.source, self.number, cause, article=article, field=field)
