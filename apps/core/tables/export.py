"""Writes a table as CSV or xlsx. Figures stay figures, and no text can become a formula."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import Any, TextIO

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.utils import get_column_letter

from apps.core.xml import NOT_IN_XML

Rows = Iterable[Sequence[object]]
# A spreadsheet set to semicolons ignores our quotes, so a cell can also start inside a text.
_FORMULA = re.compile(r"(^|[;\t\r\n])(?=[\s\"]*[=+\-@＝＋－＠])")
_COLUMN_WIDTH = 24


def csv_cell(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, Decimal):
        return f"{value:f}"
    return str(value) if isinstance(value, int) else _FORMULA.sub(r"\1'", str(value))


def write_csv(file: TextIO, headings: Sequence[object], rows: Rows) -> None:
    writer = csv.writer(file)
    writer.writerow(map(csv_cell, headings))
    writer.writerows(map(csv_cell, row) for row in rows)


def as_csv(headings: Sequence[object], rows: Rows) -> bytes:
    text = io.StringIO(newline="")
    write_csv(text, headings, rows)
    # Excel reads UTF-8 only behind a byte-order mark.
    return text.getvalue().encode("utf-8-sig")


def _xlsx_cell(sheet: Any, value: Any) -> Any:
    if value is None or isinstance(value, int) or type(value) is date:
        return value
    if isinstance(value, datetime):
        # A spreadsheet's times have no zone, so the format shows it.
        cell = WriteOnlyCell(sheet, value.replace(tzinfo=None))
        cell.number_format = f'yyyy-mm-dd hh:mm:ss "{value.tzname() or ""}"'
    elif isinstance(value, Decimal):
        cell = WriteOnlyCell(sheet)
        cell.value = value
        cell.number_format = f"{0:.{max(-int(value.as_tuple().exponent), 0)}f}"
    else:
        cell = WriteOnlyCell(sheet, NOT_IN_XML.sub("\ufffd", str(value)))
        cell.data_type = "s"
    return cell


def as_xlsx(headings: Sequence[object], rows: Rows) -> bytes:
    return as_workbook([(None, headings, rows)])


def as_workbook(sheets: Iterable[tuple[str | None, Sequence[object], Rows]]) -> bytes:
    workbook = Workbook(write_only=True)
    for title, headings, rows in sheets:
        sheet = workbook.create_sheet(title)
        sheet.freeze_panes = "A2"
        for number in range(1, len(headings) + 1):
            sheet.column_dimensions[get_column_letter(number)].width = _COLUMN_WIDTH
        sheet.append([_xlsx_cell(sheet, heading) for heading in headings])
        for row in rows:
            sheet.append([_xlsx_cell(sheet, value) for value in row])
    file = io.BytesIO()
    workbook.save(file)
    return file.getvalue()
