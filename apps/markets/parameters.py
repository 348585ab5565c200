"""A rulebook as a flat list of parameters, for its page and its API record."""

from collections.abc import Iterator
from dataclasses import dataclass

import msgspec

from apps.markets.rulebook import Criterion, Rule, Rulebook


@dataclass(frozen=True)
class Parameter:
    section: str
    name: str
    value: object
    article: str
    assumed: bool


def _walk(node: object, path: tuple[str, ...]) -> Iterator[Parameter]:
    if isinstance(node, Rule):
        name = " ".join(step for step in path[1:] if step != "classes")
        yield Parameter(path[0], name, msgspec.to_builtins(node.value), node.article, node.assumed)
    elif isinstance(node, Criterion):
        terms = msgspec.to_builtins(node)
        value = {
            name: term for name, term in terms.items() if name not in ("kind", "label", "article", "service")
        }
        yield Parameter(path[0], node.label, value or True, node.article, False)
    elif isinstance(node, tuple):
        for item in node:
            yield from _walk(item, path)
    elif isinstance(node, dict | msgspec.Struct):
        for name, child in (node if isinstance(node, dict) else msgspec.structs.asdict(node)).items():
            yield from _walk(child, (*path, name))


def of(rules: Rulebook) -> list[Parameter]:
    sections = msgspec.structs.asdict(rules)
    # The base class puts fair value first, but it reads best after the procedure that uses it.
    sections["fair_value"] = sections.pop("fair_value")
    return list(_walk(sections, ()))
