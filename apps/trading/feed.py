"""A firm's numbered private events, read back from the database."""

import zlib
from collections.abc import Collection, Sequence

import msgspec
from django.db import connection

from apps.trading.models import FirmEvents

_split = msgspec.json.Decoder(list[msgspec.Raw])
_span = msgspec.json.Decoder(tuple[int, int])
_ROWS_A_READ = 200
_SHORT = 400
_RUNS_HOLDING = """
    SELECT first_seq, events, wanted.seqs FROM trading_firmevents JOIN (
        SELECT array_agg(seq) AS seqs, (
            SELECT id FROM trading_firmevents WHERE market_id = %s AND firm = %s AND last_seq >= seq
            ORDER BY last_seq LIMIT 1
        ) AS id FROM unnest(%s::bigint[]) seq GROUP BY id
    ) wanted USING (id)
"""


def pack(events: bytes) -> bytes:
    # Compressing a few events saves nothing, and costs as much as handling them.
    return zlib.compress(events, 1) if len(events) > _SHORT else events


def _unpack(stored: bytes) -> list[msgspec.Raw]:
    return _split.decode(stored if stored.startswith(b"[") else zlib.decompress(stored))


def last_seq(market: str, firm: str) -> int:
    rows = FirmEvents.objects.filter(market_id=market, firm=firm)
    return rows.order_by("-last_seq").values_list("last_seq", flat=True).first() or 0


def after(market: str, firm: str, seq: int, *, limit: int = 1_000) -> Sequence[msgspec.Raw]:
    """The events numbered from `seq + 1`. It may give fewer than there are."""
    rows = FirmEvents.objects.filter(market_id=market, firm=firm, last_seq__gt=seq)
    found: list[msgspec.Raw] = []
    for stored in rows.order_by("last_seq")[: min(limit, _ROWS_A_READ)]:
        found += _unpack(bytes(stored.events))[max(seq + 1 - stored.first_seq, 0) :]
        if len(found) >= limit:
            break
    return found[:limit]


def _answers(market: str, firm: str, spans: Collection[tuple[int, int]]) -> dict[int, list[msgspec.Raw]]:
    """By their first numbers. An answer was committed in one batch, so it lies within one row."""
    last_of, found = dict(spans), {}
    with connection.cursor() as cursor:
        cursor.execute(_RUNS_HOLDING, [market, firm, list(last_of)])
        for start, stored, firsts in cursor:
            run = _unpack(bytes(stored))
            for first in firsts:
                found[first] = [event.copy() for event in run[first - start : last_of[first] - start + 1]]
    return found


def _spans(parts: Sequence[msgspec.Raw]) -> dict[int, tuple[int, int]]:
    return {place: _span.decode(part) for place, part in enumerate(parts) if memoryview(part)[:1] == b"["}


def reach(reply: bytes) -> int:
    """The number of the last event that a reply repeats, or 0."""
    return max((last for _, last in _spans(_split.decode(reply)).values()), default=0)


def expand(market: str, firm: str, reply: bytes) -> bytes:
    """In the engine's reply, `[first, last]` stands for an answer that it gave before.

    The asker reads those, so that one firm's repeats cannot keep the engine from the others.
    """
    parts = _split.decode(reply)
    if not (spans := _spans(parts)):
        return reply
    answers = _answers(market, firm, spans.values())
    whole = (answers[spans[place][0]] if place in spans else [part] for place, part in enumerate(parts))
    return msgspec.json.encode([event for events in whole for event in events])
