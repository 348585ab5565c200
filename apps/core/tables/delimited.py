"""CSV. The separator is the one under which the wanted headings appear."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from itertools import islice

from apps.core.errors import Invalid
from apps.core.tables.columns import Column, Header, empty_file, find_header
from apps.core.tables.limits import MAX_LINES, MAX_ROWS, filled
from apps.core.tables.records import Record, Sheet, row_refusal
from apps.core.tables.text import clean, decode

SEPARATORS = ",;\t|"
_DECLARED = re.compile(r'"?sep=([^"\r\n])', re.IGNORECASE)


def read_delimited(data: bytes, name: str, columns: Sequence[Column]) -> Sheet:
    text = decode(data, name)
    if max(text.count("\n"), text.count("\r")) > MAX_LINES:
        raise Invalid(f"{name}: The limit is {MAX_ROWS:,} rows, or {MAX_LINES:,} with the empty ones.")
    declared = _DECLARED.match(text)
    headers: dict[str, Header] = {}
    failures = []
    for separator in declared[1] if declared else SEPARATORS:
        try:
            if header := find_header(filled(_records(text, name, separator), name), columns):
                headers[separator] = header
        except Invalid as failure:
            failures.append(failure)
    if failures and all(header.missing for header in headers.values()):
        raise failures[0]
    if not headers:
        raise empty_file(name)

    separator, header = max(headers.items(), key=lambda item: item[1].likeness())
    positions = header.positions(name)
    # Strict from the header on, or a stray quotation mark would swallow the rows after it.
    body = filled(_records(text, name, separator, strict_from=header.record.number), name)
    records = list(islice(body, 1, None))
    for record in records:
        _check_width(record, header.record, name, separator)
    return Sheet(name, positions, records)


def _records(text: str, name: str, separator: str, *, strict_from: int = 0) -> Iterator[Record]:
    skipped = max(strict_from - 1, 0)
    lines = islice(io.StringIO(text, newline=""), skipped, None)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=bool(strict_from))
    number = skipped + 1
    try:
        for cells in reader:
            yield Record(number, [clean(cell) for cell in cells])
            number = skipped + reader.line_num + 1
    except csv.Error as error:
        cause = f"A quotation mark is unclosed or misplaced, or a cell is too long ({error})."
        raise row_refusal(name, number, cause) from error


def _check_width(record: Record, header: Record, name: str, separator: str) -> None:
    """A separator inside a value, such as a bare decimal comma, shifts the cells after it."""
    headed = len(header.cells)
    while not header.cells[headed - 1]:
        headed -= 1
    # A spreadsheet pads the header over notes in the margin, but bare digits there may be a number's tail.
    margin, beyond = record.cells[headed : len(header.cells)], record.cells[len(header.cells) :]
    if any(beyond) or (separator == "," and any(str(cell).isdigit() for cell in margin)):
        fix = "Give every column a heading"
        if separator == ",":
            fix += ", and put numbers that hold a comma in quotation marks"
        raise row_refusal(name, record.number, f"The row has more cells than the header. {fix}.")
