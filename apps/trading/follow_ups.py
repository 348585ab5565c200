"""Lets later apps put links beside a trade, on its page and in the blotter, and beside the screen's bond."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime

from apps.core.actors import Actor
from apps.trading.models import Trade


@dataclass(frozen=True)
class FollowUp:
    trade_id: int
    label: object
    url: str
    until: datetime | None = None
    on_the_blotter: bool = True
    # False where the page has a button for it already.
    on_its_page: bool = True


providers: list[Callable[[Sequence[Trade], Actor], Iterable[FollowUp]]] = []
# From a market's code, to labels and addresses. The screen puts the chosen bond in place of `{isin}`.
bond_links: list[Callable[[str, Actor], Iterable[tuple[object, str]]]] = []


def of(trades: Sequence[Trade], actor: Actor, *, in_full: bool = False) -> dict[int, list[FollowUp]]:
    found = defaultdict(list)
    for provider in providers:
        for follow_up in provider(trades, actor):
            if follow_up.on_its_page if in_full else follow_up.on_the_blotter:
                found[follow_up.trade_id].append(follow_up)
    return found
