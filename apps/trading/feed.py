"""A firm's numbered private events, read back from the database."""

import zlib
from collections.abc import Sequence

import msgspec

from apps.trading.models import FirmEvents

_split = msgspec.json.Decoder(list[msgspec.Raw])
_ROWS_A_READ = 200
_SHORT = 400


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
