"""From a rulebook's text to its rules, or to a refusal that names the field."""

import re
import tomllib
from datetime import date, datetime, time
from functools import lru_cache, reduce
from operator import getitem
from typing import Any

import msgspec

from apps.core.errors import Invalid
from apps.core.shipped import FILES
from apps.markets.rulebook.document import Rulebook

SHIPPED = FILES / "fixtures" / "rulebooks"
MAX_BYTES = 200_000
_UNNAMED = "[...]"
# The start of each pattern in the schema, and what it asks for.
_PATTERNS = {
    "^[^": "one line of text",
    "^[A-Za-z0-9]": "1 to 40 letters, digits, spaces or dashes",
    "^[A-Z]{2}": "a country's code of two capitals",
    "^[A-Z]{3}": "a currency's code of three capitals",
    "^[A-Z][A-Z0-9]{1,7}": "2 to 8 capitals or digits, starting with a capital",
    "^[A-Z][A-Z0-9]{0,9}": "1 to 10 capitals or digits, starting with a capital",
    "^[A-Z0-9]{0,16}": "at most 16 capitals or digits",
    "^[A-Z0-9]{20}": "an LEI of 20 capitals or digits",
    "^[1-9]": "a number of months, from 1 to 999",
}


def _convert(data: dict[str, Any]) -> Rulebook:
    return msgspec.convert(data, Rulebook, builtin_types=(datetime, date, time), str_keys=True)


def _fault(data: dict[str, Any]) -> str:
    try:
        _convert(data)
    except msgspec.ValidationError as error:
        return str(error)
    return ""


def _named(data: dict[str, Any], fault: str) -> str:
    """msgspec leaves a table's keys out of its path. The culprit is the one that fails alike on its own."""
    cause, _, where = fault.partition(" - at ")
    pattern = cause.partition("matching regex '")[2]
    cause = next(
        (f"Expected {words}" for start, words in _PATTERNS.items() if pattern.startswith(start)), cause
    )
    steps = re.findall(r"\[\.\.\.\]|\w+", where.rpartition("`$")[2])
    path: list[Any] = []
    for step in steps:
        if step != _UNNAMED:
            path.append(int(step) if step.isdecimal() else step)
            continue
        parent = reduce(getitem, path[:-1], data)
        for key, value in list(parent[path[-1]].items()):
            parent[path[-1]] = {key: value}
            if _fault(data) == fault:
                break
        path.append(key)
    return f"{'.'.join(map(str, path))}: {cause}" if path else cause


@lru_cache(maxsize=256)
def parse(source: str) -> Rulebook:
    if len(source) > MAX_BYTES:
        raise Invalid(f"The rulebook is longer than the limit of {MAX_BYTES:,} characters.")
    try:
        data = tomllib.loads(source)
        return _convert(data)
    except msgspec.ValidationError as error:
        raise Invalid(f"The rulebook is not valid. {_named(data, str(error))}.") from error
    except RecursionError:
        raise Invalid("The rulebook is not valid. It is nested too deeply.") from None
    except ValueError as error:
        raise Invalid(f"The rulebook is not valid TOML. {error}.") from error


def shipped_sources() -> dict[str, str]:
    """The market with the oldest order book comes first, and so is the one that a screen opens on."""
    sources = {path.stem: path.read_text(encoding="utf-8") for path in sorted(SHIPPED.glob("*.toml"))}
    return dict(
        sorted(sources.items(), key=lambda item: (not parse(item[1]).book, parse(item[1]).effective_from))
    )


def shipped(code: str) -> Rulebook:
    sources = shipped_sources()
    source = sources.get(code.strip().upper())
    if source is None:
        raise Invalid(f"There is no rulebook for market {code!r}. Choose from {', '.join(sources)}.")
    return parse(source)
