"""Changes values in a rulebook's text, and leaves its comments and layout as they are."""

from collections.abc import Iterator, Mapping
from datetime import time
from typing import Any, NamedTuple

import tomlkit

from apps.markets import parameters, rulebook
from apps.markets.parameters import Parameter, Path


class Slot(NamedTuple):
    """One value that a form can edit. `part` is its key within a table of values."""

    parameter: Parameter
    path: Path
    value: Any
    part: str = ""

    @property
    def key(self) -> str:
        return f"{self.parameter.key}.{self.part}" if self.part else self.parameter.key


def slots(source: str) -> Iterator[Slot]:
    document = tomlkit.parse(source).unwrap()
    for one in parameters.of(rulebook.parse(source)):
        written: Any = document
        for step in one.path:
            written = written[step] if isinstance(step, int) else (written or {}).get(step)
        if one.title:
            if "minimum" in written:
                yield Slot(one, (*one.path, "minimum"), written["minimum"], "minimum")
        elif isinstance(written, dict) and isinstance(one.value, dict):
            yield from (Slot(one, (*one.path, "value", key), value, key) for key, value in one.value.items())
        elif isinstance(written, dict):
            value = written["value"] if isinstance(written["value"], time) else one.value
            yield Slot(one, (*one.path, "value"), list(value) if isinstance(value, tuple) else value)
        elif isinstance(written, str) and one.path[-1] in ("name", "title"):
            yield Slot(one, one.path, written)


def with_values(source: str, values: Mapping[Path, object]) -> str:
    document = tomlkit.parse(source)
    for path, value in values.items():
        table: Any = document
        for step in path[:-1]:
            table = table[step]
        grouped = type(value) is int and value >= 10_000
        table[path[-1]] = tomlkit.value(f"{value:_}") if grouped else value
    return tomlkit.dumps(document)
