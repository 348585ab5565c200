"""xlsx. The table is on the one visible sheet that has the wanted headings."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any

from openpyxl import load_workbook

from apps.core.errors import Invalid
from apps.core.tables.columns import Column, empty_file, find_header
from apps.core.tables.limits import MAX_LINES, MAX_UNZIPPED_BYTES, MEGABYTE, filled
from apps.core.tables.records import Cell, Record, Sheet
from apps.core.tables.text import clean

_FORMAT_LITERALS = re.compile(r'"[^"]*"|[\\_*].')


def read_workbook(data: bytes, name: str, columns: Sequence[Column]) -> Sheet:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_UNZIPPED_BYTES:
                limit = MAX_UNZIPPED_BYTES // MEGABYTE
                raise Invalid(f"{name}: The limit is {limit} MB once unzipped. Save the table on its own.")
        with warnings.catch_warnings():
            # openpyxl warns of styles and extensions that it would lose on saving.
            warnings.filterwarnings("ignore", module="openpyxl")
            return _choose_sheet(data, name, columns)
    except Invalid:
        raise
    except Exception as error:
        # A damaged file surfaces as almost any exception of zipfile, zlib, the XML parser or openpyxl.
        raise Invalid(f"{name}: This is not a readable xlsx workbook. Save it as xlsx or CSV.") from error


def _choose_sheet(data: bytes, name: str, columns: Sequence[Column]) -> Sheet:
    values, formulas = (load_workbook(io.BytesIO(data), read_only=True, data_only=v) for v in (True, False))
    candidates = []
    for sheet in values.worksheets:
        label = f"{name}, sheet {sheet.title!r}"
        records = filled(_records(sheet, formulas[sheet.title]), label)
        if sheet.sheet_state == "visible" and (header := find_header(records, columns)):
            candidates.append((sheet.title, label, header, records))
    if not candidates:
        raise empty_file(name)
    titles = [repr(title) for title, _, header, _ in candidates if not header.missing]
    if len(titles) > 1:
        raise Invalid(f"{name}: Sheets {titles[0]} and {titles[1]} both hold such a table. Keep only one.")
    _, label, header, records = max(candidates, key=lambda candidate: candidate[2].likeness())
    return Sheet(label, header.positions(label), list(records), values.epoch.date())


def _records(values: Any, formulas: Any) -> Iterator[Record]:
    # Some exporters declare a smaller range than they fill.
    values.reset_dimensions()
    formulas.reset_dimensions()
    rows = zip(values.iter_rows(max_row=MAX_LINES), formulas.iter_rows(max_row=MAX_LINES), strict=True)
    for number, (saved, typed) in enumerate(rows, start=1):
        yield Record(number, list(map(_cell, saved, typed)))


def _cell(saved: Any, typed: Any) -> Cell:
    value = saved.value
    if value is None:
        # A formula that was never calculated must not pass for an empty cell.
        return str(typed.value) if typed.data_type == "f" and saved.data_type == "n" else ""
    if isinstance(value, bool) or not isinstance(value, int | float):
        return clean(str(value))
    # A spreadsheet keeps 15 digits; the rest is binary noise.
    number = Decimal(f"{value:.15g}")
    shown_in_percent = "%" in _FORMAT_LITERALS.sub("", saved.number_format)
    return number.scaleb(2) if shown_in_percent else number
