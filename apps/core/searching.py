"""Finds words in a list's records, without reading a million rows to learn that none matches."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

from django.contrib.postgres.search import SearchQuery, SearchVector
from django.db import connection, transaction
from django.db.models import Model, Q

_MOST_IDS = 2_000


def _holding(paths: Sequence[str], word: str) -> Q:
    return Q(*((f"{path}__icontains", word) for path in paths), _connector=Q.OR)


def _lookup(model: type[Model], path: str) -> tuple[str, Any, str] | None:
    """The way to the first bond, firm or the like on a path, its model, and the rest of the path."""
    steps = path.split("__")
    for place, step in enumerate(steps[:-1], 1):
        field: Any = model._meta.get_field(step)
        if not field.many_to_one:
            break
        model = field.related_model
        if not getattr(model, "is_numerous", False):
            return "__".join(steps[:place]), model, "__".join(steps[place:])
    return None


def matching(model: type[Model], paths: Sequence[str], word: str) -> Q:
    """A bond or a firm is looked up first, so that the list's own indexes then serve."""
    own, beyond = [], defaultdict(list)
    for path in paths:
        if lookup := _lookup(model, path):
            way, target, rest = lookup
            beyond[way, target].append(rest)
        else:
            own.append(path)
    match = _holding(own, word) if own else Q(pk__in=[])
    for (way, target), rests in beyond.items():
        found = target._default_manager.filter(_holding(rests, word)).order_by().values_list("pk", flat=True)
        ids = list(found[: _MOST_IDS + 1])
        match |= Q((f"{way}__in", ids if len(ids) <= _MOST_IDS else found))
    return match


def words_of(paths: Sequence[str]) -> SearchVector:
    return SearchVector(*paths, config="simple")


def by_index(model: type[Model], paths: Sequence[str]) -> Callable[[str], Q]:
    """For a model with an index on `words_of` those paths. A rare word is found by its start."""

    def match(word: str) -> Q:
        quoted = re.sub(r"['\\]", " ", word)
        indexed = model._default_manager.alias(words=words_of(paths)).filter(
            words=SearchQuery(f"'{quoted}':*", config="simple", search_type="raw")
        )
        with transaction.atomic(), connection.cursor() as cursor:
            # The planner expects an early match, and would read every row to find none.
            cursor.execute("SET LOCAL enable_seqscan = off")
            ids = (
                list(indexed.order_by().values_list("pk", flat=True)[: _MOST_IDS + 1])
                if quoted.strip()
                else []
            )
            cursor.execute("RESET enable_seqscan")
        return Q(pk__in=ids) if len(ids) <= _MOST_IDS else _holding(paths, word)

    return match
