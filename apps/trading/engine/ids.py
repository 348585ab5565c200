"""The day's older command ids, packed so that ten million fit in memory and load in seconds.

An id is known by 70 bits of its hash. Among ten million, the odds of any mix-up are under 1 in 10^7.
"""

from array import array
from collections.abc import Iterable
from hashlib import blake2b
from sys import byteorder

from msgspec import Struct

_BUCKETS = 1 << 14
# Seven bytes of the hash, five for the first event's number, and two for how many follow.
_KEY, _WIDTH = 7, 14
_MOST_EVENTS = 0xFFFF


class Answer(Struct, array_like=True, frozen=True, gc=False):
    """Which of its firm's events answer a command."""

    first: int
    last: int
    repeated: bool = False


def _place(firm: str, command_id: str) -> tuple[int, bytes]:
    digest = blake2b(f"{firm} {command_id}".encode(errors="surrogatepass"), digest_size=_KEY + 2).digest()
    return (digest[0] << 8 | digest[1]) % _BUCKETS, digest[2:]


class Archive:
    def __init__(self) -> None:
        self.buckets: list[bytearray] = []

    def find(self, firm: str, command_id: str) -> Answer | None:
        if not self.buckets:
            return None
        place, key = _place(firm, command_id)
        bucket = self.buckets[place]
        at = bucket.find(key)
        while at > 0 and at % _WIDTH:
            at = bucket.find(key, at + 1)
        if at < 0:
            return None
        first, more = divmod(int.from_bytes(bucket[at + _KEY : at + _WIDTH]), _MOST_EVENTS + 1)
        return Answer(first, first + more)

    def seal(self, answers: Iterable[tuple[str, str, Answer]]) -> bytes:
        """Adds them, and gives them as a segment: each bucket's count, and then the buckets."""
        added = [b""] * _BUCKETS
        for firm, command_id, answer in answers:
            place, key = _place(firm, command_id)
            span = answer.first * (_MOST_EVENTS + 1) + min(answer.last - answer.first, _MOST_EVENTS)
            added[place] += key + span.to_bytes(_WIDTH - _KEY)
        counts = array("H", (len(entries) // _WIDTH for entries in added))
        if byteorder == "big":
            counts.byteswap()
        segment = counts.tobytes() + b"".join(added)
        self.load(segment)
        return segment

    def load(self, segment: bytes) -> None:
        self.buckets = self.buckets or [bytearray() for _ in range(_BUCKETS)]
        start = 2 * _BUCKETS
        counts = array("H", segment[:start])
        if byteorder == "big":
            counts.byteswap()
        for bucket, count in zip(self.buckets, counts, strict=True):
            if count:
                end = start + count * _WIDTH
                bucket += segment[start:end]
                start = end
