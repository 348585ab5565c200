"""Finds words in a list's records, without reading a million rows to learn that none matches."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

from django.contrib.postgres.search import SearchQuery, SearchVector
from django.core.exceptions import FieldDoesNotExist
from django.db import connection, transaction
from django.db.models import Model, Q

_MOST_IDS = 2_000


def _holding(paths: Sequence[str], word: str) -> Q:
    return Q(*((f"{path}__icontains", word) for path in paths), _connector=Q.OR)


def _target(model: type[Model], name: str) -> Any:
    try:
        field = model._meta.get_field(name)
    except FieldDoesNotExist:
        return None
    return field.related_model if field.many_to_one else None


def matching(model: type[Model], paths: Sequence[str], word: str) -> Q:
    """A bond or a firm is looked up first, so that the list's own indexes then serve."""
    own, beyond = [], defaultdict(list)
    for path in paths:
        first, _, rest = path.partition("__")
        if rest and _target(model, first):
            beyond[first].append(rest)
        else:
            own.append(path)
    match = _holding(own, word) if own else Q(pk__in=[])
    for name, rests in beyond.items():
        found = (
            _target(model, name)
            ._default_manager.filter(_holding(rests, word))
            .order_by()
            .values_list("pk", flat=True)
        )
        ids = list(found[: _MOST_IDS + 1])
        match |= Q((f"{name}__in", ids if len(ids) <= _MOST_IDS else found))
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
