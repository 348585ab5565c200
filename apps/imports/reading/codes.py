"""The ISIN of a row, from whichever code it gives."""

import re

from apps.core.errors import Invalid
from apps.core.tables.cells import as_text, holds_something
from apps.core.tables.records import Cell
from apps.core.tables.text import excerpt
from apps.imports.reading.results import Entry
from apps.instruments.identifiers import identify

# Ways to keep a code as text in a spreadsheet, and the market sector that a terminal puts after it.
_WRAPPING = re.compile(r"""^'|^="|"$| (?:GOVT|CORP)$|[\s-]""")
_SCIENTIFIC = re.compile(r"\d+[.,]\d+E\+?\d+|\d+E\+\d+|\d{10,}")
_SHORTENED = re.compile(r"\d{6,8}")


def read_codes(entry: Entry, isin: Cell | None, cusip: Cell | None) -> None:
    """None stands for a column that is not mapped."""
    if isin is None and cusip is None:
        entry.faults.append("No column is mapped to the ISIN or the CUSIP. Choose one.")
        return
    given = {
        column: as_text(cell)
        for column, cell in (("isin", isin), ("cusip", cusip))
        if cell is not None and holds_something(cell)
    }
    try:
        codes = _sorted_codes(given, entry.notes)
        entry.values["isin"] = identify(codes.get("isin", ""), codes.get("cusip", ""))
    except Invalid as error:
        entry.faults.append(error.message)
        if given:
            entry.values["code"] = given.get(error.field) or next(iter(given.values()))
    else:
        if "cusip" in codes:
            entry.values["cusip"] = codes["cusip"]


def is_code(cell: Cell) -> bool:
    entry = Entry(0)
    read_codes(entry, cell, None)
    return not (entry.faults or entry.notes)


def is_isin(cell: Cell) -> bool:
    return len(_compact(as_text(cell))) == 12 and is_code(cell)


def _compact(text: str) -> str:
    return (text if text.isalnum() else _WRAPPING.sub("", text.upper())).upper()


def _sorted_codes(given: dict[str, str], notes: list[str]) -> dict[str, str]:
    """Each code by its shape, or by its column where the shape is of neither."""
    codes: dict[str, str] = {}
    for column, text in given.items():
        code = _compact(text)
        if _SCIENTIFIC.fullmatch(code):
            raise Invalid(
                f"The code {excerpt(text)} is a number: a spreadsheet takes a CUSIP with an E for scientific "
                "notation. Format the column as text, and enter the code again.",
                field=column,
            )
        if _SHORTENED.fullmatch(code):
            code = code.zfill(9)
            notes.append(f"The CUSIP {text} was read as {code}, since a spreadsheet drops leading zeros.")
        shape = column
        if len(code) == 12 and code[:2].isalpha():
            shape = "isin"
        elif len(code) == 9 and not code[:2].isalpha():
            shape = "cusip"
        if codes.setdefault(shape, code) != code:
            raise Invalid(f"The row gives two codes, {excerpt(codes[shape])} and {excerpt(code)}. Keep one.")
    return codes
