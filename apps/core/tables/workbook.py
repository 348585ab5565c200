"""xlsx. The table is on the one visible sheet that has the wanted headings."""

import io
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from openpyxl.utils import column_index_from_string

from apps.core.errors import Invalid
from apps.core.tables.columns import Column, empty_file, find_header, two_tables
from apps.core.tables.limits import MAX_UNZIPPED_BYTES, MEGABYTE, filled
from apps.core.tables.records import Cell, Page, Record, Sheet
from apps.core.tables.workbook_parts import Parts, elements


class Worksheet(Page):
    def __init__(self, parts: Parts, file_name: str, title: str) -> None:
        self.parts, self.file_name, self.title = parts, file_name, title
        self.name = f"{file_name}, sheet {title!r}"
        self.epoch = parts.epoch.date()

    def records(self, start: int = 0) -> Iterator[Record]:
        return filled((record for record in self._records() if record.number >= start), self.name)

    def _records(self) -> Iterator[Record]:
        path, number = self.parts.sheets[self.title], 0
        with _readable(self.file_name), self.parts.archive.open(path) as stream:
            size = self.parts.archive.getinfo(path).file_size
            for row in elements(stream, "row"):
                number = int(row.get("r", number + 1))
                self.done = stream.tell() / size
                yield Record(number, self._cells(row))

    def _cells(self, row: Any) -> list[Cell]:
        cells: list[Cell] = []
        column = 0
        for element in row:
            reference = element.get("r")
            column = column_index_from_string(reference.rstrip("0123456789")) if reference else column + 1
            if (cell := self.parts.cell(element)) != "":
                if column > len(cells):
                    cells += [""] * (column - len(cells))
                cells[column - 1] = cell
        return cells


def worksheets(data: bytes, name: str) -> list[Page]:
    with _readable(name):
        archive = zipfile.ZipFile(io.BytesIO(data))
        if sum(member.file_size for member in archive.infolist()) > MAX_UNZIPPED_BYTES:
            limit = MAX_UNZIPPED_BYTES // MEGABYTE
            raise Invalid(f"{name}: The limit is {limit} MB once unzipped. Save the table on its own.")
        parts = Parts(archive)
        return [Worksheet(parts, name, title) for title in parts.sheets]


def read_workbook(data: bytes, name: str, columns: Sequence[Column]) -> Sheet:
    candidates = []
    for page in worksheets(data, name):
        records = page.records()
        if header := find_header(records, columns):
            candidates.append((page, header, records))
    if not candidates:
        raise empty_file(name)
    titles = [page.title for page, header, _ in candidates if not header.missing]
    if len(titles) > 1:
        raise two_tables(name, titles)
    page, header, records = max(candidates, key=lambda candidate: candidate[1].likeness())
    return Sheet(page.name, header.positions(page.name), list(records), page.epoch)


@contextmanager
def _readable(name: str) -> Iterator[None]:
    try:
        yield
    except Invalid:
        raise
    except Exception as error:
        # A damaged file surfaces as almost any exception of zipfile, zlib or the XML parser.
        raise Invalid(f"{name}: This is not a readable xlsx workbook. Save it as xlsx or CSV.") from error
