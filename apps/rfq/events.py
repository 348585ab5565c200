"""Each firm's numbered events. They are rows in the action's commit, and Redis only says that they exist."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

import msgspec
from django.db import transaction
from redis import RedisError

from apps.core import bus
from apps.trading import feed, wire
from apps.trading.models import FirmEvents, hold_dealing

Event = dict[str, Any]
PRICES_MOVED, EVENTS_WRITTEN = b"prices", b"events"


@dataclass
class Batch:
    told: dict[str, list[Event]] = field(default_factory=lambda: defaultdict(list))

    def add(self, other: "Batch") -> None:
        for firm, events in other.told.items():
            self.told[firm] += events

    def write(self, market: str) -> None:
        """Gives each event its `seq`."""
        hold_dealing(market)
        for firm, events in self.told.items():
            first = feed.last_seq(market, firm) + 1
            for seq, event in enumerate(events, first):
                event["seq"] = seq
            packed = feed.pack(msgspec.json.encode(events))
            FirmEvents.objects.create(
                market_id=market, firm=firm, first_seq=first, last_seq=seq, events=packed
            )
        announce(market, EVENTS_WRITTEN)


_gathering: ContextVar[Batch | None] = ContextVar("gathered_events", default=None)


@contextmanager
def gathered() -> Iterator[Batch]:
    """Holds events back, so that a command's answer can go before them. The caller writes them."""
    token = _gathering.set(batch := Batch())
    try:
        yield batch
    finally:
        _gathering.reset(token)


def tell(market: str, firm: str, kind: str, /, **fields: Any) -> None:
    batch = _gathering.get() or Batch()
    batch.told[firm].append({"type": kind, **fields})
    if batch is not _gathering.get():
        batch.write(market)


def announce(market: str, news: bytes) -> None:
    """If this is lost, each web server finds the change when it next looks, within a second or two."""

    def publish() -> None:
        with suppress(RedisError):
            bus.client().publish(wire.channel(market), news)

    transaction.on_commit(publish)
