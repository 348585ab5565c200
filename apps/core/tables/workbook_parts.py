"""The XML inside an xlsx file.

openpyxl needs two passes to tell an empty cell from a formula with no result, and reads all of a
workbook's text before its first row. Only its knowledge of number formats is used here.
"""

import posixpath
import re
from collections.abc import Iterator
from decimal import Decimal
from typing import IO, Any
from zipfile import ZipFile

from lxml import etree
from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel, from_ISO8601
from openpyxl.utils.escape import unescape

from apps.core.tables.records import Cell
from apps.core.tables.text import clean

_FORMAT_LITERALS = re.compile(r'"[^"]*"|[\\_*].')


def elements(stream: IO[bytes], tag: str) -> Iterator[Any]:
    """Each is dropped once the next is asked for."""
    found: Any = etree.iterparse(stream, tag=f"{{*}}{tag}", resolve_entities=False, remove_comments=True)
    for _, element in found:
        yield element
        element.clear()
        while element.getprevious() is not None:
            del element.getparent()[0]


class Parts:
    """`sheets` gives the path of each visible worksheet by its title."""

    def __init__(self, archive: ZipFile) -> None:
        self.archive = archive
        path = dict(self._links("").values())["officeDocument"]
        book, links = self._root(path), self._links(path)
        self.sheets: dict[str, str] = {}
        for sheet in book.iterfind("{*}sheets/{*}sheet"):
            kind, target = links[next(value for name, value in sheet.items() if name.endswith("}id"))]
            if kind == "worksheet" and sheet.get("state", "visible") == "visible":
                self.sheets[sheet.get("name")] = target
        from_1904 = any(each.get("date1904") in ("1", "true") for each in book.iterfind("{*}workbookPr"))
        self.epoch = MAC_EPOCH if from_1904 else WINDOWS_EPOCH

        paths = {kind: target for kind, target in links.values() if target in archive.namelist()}
        formats = self._formats(paths["styles"]) if "styles" in paths else {}
        self._dates = {style for style, code in formats.items() if is_date_format(code)}
        self._percents = {style for style, code in formats.items() if "%" in _FORMAT_LITERALS.sub("", code)}
        self._strings: list[str] = []
        shared = paths.get("sharedStrings")
        self._unread = elements(archive.open(shared), "si") if shared else iter(())

    def cell(self, element: Any) -> Cell:
        kind, value, formula = element.get("t", "n"), None, None
        for child in element:
            if child.tag.endswith("}v"):
                value = value or child.text
            elif child.tag.endswith("}is"):
                return _text(child)
            elif child.tag.endswith("}f"):
                formula = child.text or ""
        if not value:
            # A formula that was never calculated must not pass for an empty cell.
            return f"={formula}" if formula is not None and kind == "n" else ""
        if kind == "n":
            return self._number(float(value), element.get("s", "0"))
        if kind == "s":
            return self._string(int(value))
        if kind == "b":
            return str(value in ("1", "true"))
        return str(from_ISO8601(value)) if kind == "d" else clean(value)

    def _number(self, value: float, style: str) -> Cell:
        # A spreadsheet keeps 15 digits; the rest is binary noise.
        number = Decimal(f"{value:.15g}")
        if not number.is_finite():
            return "#NUM!"
        if style in self._dates:
            try:
                return str(from_excel(value, self.epoch))
            except (OverflowError, ValueError):
                return "#VALUE!"
        return number.scaleb(2) if style in self._percents else number

    def _string(self, index: int) -> str:
        while len(self._strings) <= index:
            self._strings.append(_text(next(self._unread)))
        return self._strings[index]

    def _root(self, path: str) -> Any:
        return etree.fromstring(self.archive.read(path), etree.XMLParser(resolve_entities=False))

    def _links(self, path: str) -> dict[str, tuple[str, str]]:
        """The kind and the path of each part that the one at `path` refers to."""
        folder, file = posixpath.split(path)
        return {
            link.get("Id"): (
                posixpath.basename(link.get("Type")),
                posixpath.normpath(posixpath.join(folder, link.get("Target"))).lstrip("/"),
            )
            for link in self._root(posixpath.join(folder, "_rels", f"{file}.rels")).iter("{*}Relationship")
        }

    def _formats(self, path: str) -> dict[str, str]:
        """The number format of each cell style."""
        styles = self._root(path)
        own = styles.iterfind("{*}numFmts/{*}numFmt")
        codes = BUILTIN_FORMATS | {int(each.get("numFmtId")): each.get("formatCode") for each in own}
        return {
            str(number): codes.get(int(style.get("numFmtId", 0)), "")
            for number, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
        }


def _text(element: Any) -> str:
    """Plain, or in runs of several fonts."""
    if len(element) == 1 and (only := element[0]).tag.endswith("}t"):
        text = only.text or ""
    else:
        text = "".join(part.text or "" for path in ("{*}t", "{*}r/{*}t") for part in element.iterfind(path))
    if "_x" in text:
        text = unescape(text).encode("utf-16", "surrogatepass").decode("utf-16", "replace")
    return clean(text)
