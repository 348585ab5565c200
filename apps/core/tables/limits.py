"""How much the reader takes."""

from collections.abc import Iterable, Iterator

from apps.core.tables.records import Record, row_refusal

MEGABYTE = 1024 * 1024
MAX_BYTES = 20 * MEGABYTE
MAX_UNZIPPED_BYTES = 100 * MEGABYTE
MAX_ROWS = 200_000
# Empty rows included: the height of a spreadsheet.
MAX_LINES = 1_048_576
MAX_COLUMNS = 1_024
MAX_CELLS = 5_000_000
HEADER_WITHIN_ROWS = 100


def filled(records: Iterable[Record], name: str) -> Iterator[Record]:
    """Drop the empty rows, and stop at the first row past a limit."""
    rows = cells = 0
    for record in records:
        cells += len(record.cells)
        if len(record.cells) > MAX_COLUMNS:
            raise row_refusal(name, record.number, f"The limit is {MAX_COLUMNS:,} columns. Remove some.")
        if cells > MAX_CELLS:
            raise row_refusal(name, record.number, f"The limit is {MAX_CELLS:,} cells. Split the file.")
        if record.cells.count("") < len(record.cells):
            rows += 1
            if rows > MAX_ROWS:
                raise row_refusal(name, record.number, f"The limit is {MAX_ROWS:,} rows. Split the file.")
            yield record
