"""From a file to its rows, whichever the format."""

from collections.abc import Sequence
from pathlib import Path

from apps.core.errors import Invalid
from apps.core.tables.columns import Column, key
from apps.core.tables.date_spellings import Order
from apps.core.tables.dates import date_style
from apps.core.tables.delimited import read_delimited
from apps.core.tables.limits import MAX_BYTES, MEGABYTE
from apps.core.tables.numbers import decimal_marks
from apps.core.tables.records import Cell, Record, Sheet, row_refusal
from apps.core.tables.rows import Row

_ZIP = b"PK\x03\x04"
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_SUMMARIES = {"total", "totals", "grandtotal", "subtotal", "sum", "average", "avg", "mean", "moyenne"}


def read_table(
    source: Path | bytes, columns: Sequence[Column], *, name: str = "", date_order: Order | None = None
) -> list[Row]:
    """The rows under the header that names `columns`. `name` is what refusals call the file.

    Without `date_order`, the dates in the file must show whether the day or the month comes first.
    """
    name = name or (str(source) if isinstance(source, Path) else "The file")
    sheet = _sheet(_load(source, name), name, columns)
    empty: dict[str, Cell] = {column.name: "" for column in columns}
    table = [(record.number, empty | _wanted_cells(record, sheet)) for record in sheet.records]
    decimals = [column.name for column in columns if column.kind == "decimal"]
    figures = {cells[column] for _, cells in table for column in decimals}
    marks = decimal_marks(figure for figure in figures if isinstance(figure, str))
    dates = [column.name for column in columns if column.kind == "date"]
    days = {str(cells[column]) for _, cells in table for column in dates}
    style = date_style(days, order=date_order, epoch=sheet.epoch)
    by_name = {column.name: column for column in columns}
    return [Row(sheet.name, number, cells, by_name, marks, style) for number, cells in table]


def _load(source: Path | bytes, name: str) -> bytes:
    if isinstance(source, Path):
        try:
            with source.open("rb") as file:
                source = file.read(MAX_BYTES + 1)
        except OSError as error:
            raise Invalid(f"{name}: {error.strerror}.") from error
    if len(source) > MAX_BYTES:
        raise Invalid(f"{name}: The limit is {MAX_BYTES // MEGABYTE} MB. Split the file.")
    return source


def _sheet(data: bytes, name: str, columns: Sequence[Column]) -> Sheet:
    """The content tells the format: files are often saved under the wrong extension."""
    if data.startswith(_OLD_OFFICE):
        raise Invalid(f"{name}: This is an old xls file, or has a password. Save it as plain xlsx or CSV.")
    if data.startswith(_ZIP):
        # Importing openpyxl takes longer than a whole calculation from CSV.
        from apps.core.tables.workbook import read_workbook

        return read_workbook(data, name, columns)
    return read_delimited(data, name, columns)


def _wanted_cells(record: Record, sheet: Sheet) -> dict[str, Cell]:
    label = next(str(cell) for cell in record.cells if cell != "")
    if key(label) in _SUMMARIES:
        # Its figures would pass for one more row of data.
        raise row_refusal(sheet.name, record.number, f"{label!r} marks a summary, not data. Remove the row.")
    width = len(record.cells)
    return {column: record.cells[place] if place < width else "" for column, place in sheet.positions.items()}
