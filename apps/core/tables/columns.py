"""The columns that a caller wants, and the search for their header."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Literal, NamedTuple

from apps.core.errors import Invalid
from apps.core.tables.limits import HEADER_WITHIN_ROWS
from apps.core.tables.records import Record, row_refusal
from apps.core.tables.text import excerpt

_UNIT = re.compile(r"[(\[](?:eur|usd|dkk|pct|in %|en %)[)\]]")


@dataclass(frozen=True)
class Column:
    """`small` marks figures that do not reach the thousands, such as yields: there 2,515 is 2.515."""

    name: str
    kind: Literal["text", "decimal"] = "text"
    aliases: tuple[str, ...] = ()
    small: bool = False


class Header(NamedTuple):
    """The row most like a header, and the wanted columns that it holds or lacks."""

    record: Record
    found: dict[str, list[int]]
    missing: list[str]

    def likeness(self) -> tuple[int, int]:
        return len(self.found), len(self.record.cells)

    def positions(self, name: str) -> dict[str, int]:
        number, cells = self.record
        if self.missing:
            seen = excerpt(" | ".join(map(str, cells)), 80)
            cause = (
                f"No column is headed {' or '.join(map(repr, self.missing))}; this row reads {seen}. "
                "Put a row of headings above the data, one to a column."
            )
            raise row_refusal(name, number, cause)
        for column, places in self.found.items():
            if len(places) > 1:
                both = " and ".join(f"{place + 1} ({excerpt(str(cells[place]))})" for place in places[:2])
                raise row_refusal(name, number, f"Columns {both} both mean {column!r}. Remove or rename one.")
        return {column: places[0] for column, places in self.found.items()}


def find_header(records: Iterable[Record], columns: Sequence[Column]) -> Header | None:
    """Consume records up to the first that names every column; failing that, return the nearest miss."""
    names = {key(heading): column.name for column in columns for heading in (column.name, *column.aliases)}
    misses = []
    for record in islice(records, HEADER_WITHIN_ROWS):
        found: dict[str, list[int]] = {}
        for place, cell in enumerate(record.cells):
            if name := names.get(key(str(cell))):
                found.setdefault(name, []).append(place)
        header = Header(record, found, [column.name for column in columns if column.name not in found])
        if not header.missing:
            return header
        misses.append(header)
    return max(misses, key=Header.likeness, default=None)


def empty_file(name: str) -> Invalid:
    return Invalid(f"{name}: The file is empty.")


def key(heading: str) -> str:
    """A heading without its case, accents, spacing, punctuation and unit."""
    return "".join(filter(str.isalnum, _UNIT.sub("", unicodedata.normalize("NFKD", heading).casefold())))
