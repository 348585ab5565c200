"""A rulebook as a flat list of parameters: for its page, its API record, and the difference of two."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import msgspec

from apps.markets.rulebook import Criterion, Rule, Rulebook
from apps.markets.rulebook.instruments import Condition

Path = tuple[str | int, ...]
# The version keeps the date. The other is no longer used.
_UNLISTED = ("effective_from", "pays_coupon")


@dataclass(frozen=True)
class Parameter:
    path: Path
    value: Any
    article: str = ""
    assumed: bool = False
    # A criterion's own wording.
    title: str = ""

    @property
    def key(self) -> str:
        return ".".join(map(str, self.path))

    @property
    def section(self) -> str:
        return str(self.path[0]) if len(self.path) > 1 else "market"

    @property
    def group(self) -> Path:
        """The table within its section, such as one class."""
        return self.path[1:-1]

    @property
    def name(self) -> str:
        return self.title or " ".join(str(step) for step in self.path[1:] or self.path if step != "classes")

    @property
    def sets_a_size(self) -> bool:
        return any(word in str(self.path[-1]) for word in ("min_size", "min_order_size", "increment"))


class Change(NamedTuple):
    """One side is None for a parameter that is added or removed."""

    before: Parameter | None
    after: Parameter | None

    @property
    def parameter(self) -> Parameter:
        found = self.after or self.before
        assert found is not None
        return found


def _walk(node: object, path: Path) -> Iterator[Parameter]:
    if isinstance(node, Rule):
        yield Parameter(path, msgspec.to_builtins(node.value), node.article, node.assumed)
    elif isinstance(node, Criterion | Condition):
        unlisted = ("label", "article", "assumed", "key")
        terms = {
            name: term for name, term in msgspec.to_builtins(node).items() if term and name not in unlisted
        }
        yield Parameter(path, terms, node.article, node.assumed, node.label)
    elif isinstance(node, msgspec.Struct):
        for field in msgspec.structs.fields(node):
            if field.encode_name not in _UNLISTED:
                yield from _walk(getattr(node, field.name), (*path, field.encode_name))
    elif isinstance(node, dict):
        for name, child in node.items():
            yield from _walk(child, (*path, name))
    elif isinstance(node, tuple) and any(isinstance(item, msgspec.Struct) for item in node):
        for place, item in enumerate(node):
            yield from _walk(item, (*path, place))
    elif node is not None and node != ():
        yield Parameter(path, msgspec.to_builtins(node))


def of(rules: Rulebook) -> list[Parameter]:
    return list(_walk(rules, ()))


def difference(before: Rulebook, after: Rulebook) -> list[Change]:
    # A criterion is known by its label, so that adding one does not move the others.
    old, new = (
        {(*one.path[:-1], one.title or one.path[-1]): one for one in of(rules)} for rules in (before, after)
    )

    def terms(one: Parameter | None) -> object:
        return one and (one.value, one.article, one.assumed)

    pairs = (Change(old.get(key), new.get(key)) for key in new | old)
    return [pair for pair in pairs if terms(pair.before) != terms(pair.after)]
