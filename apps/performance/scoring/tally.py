"""How long each maker showed each spread and pair of sizes in each bond.

It grows with those, not with the quotes.
"""

import zlib
from bisect import bisect_right
from collections.abc import Callable, Sequence
from datetime import date, datetime
from functools import partial
from operator import add, sub
from typing import NamedTuple

import msgspec
from msgspec import Struct, field

from apps.markets import hours
from apps.markets.rulebook import Phase, Rulebook
from apps.trading.engine.prices import SECOND, stamp

MINUTE = 60 * SECOND


# Quotes are gathered for each maker and bond, and added this many figures at a time. One by one, most of the
# time would go in fetching that maker's tally from memory.
LOG_LENGTH = 5 * 600


class Window(NamedTuple):
    """A day's quoting hours. Quotes are private until `visible`, which a delayed open moves."""

    start: int
    visible: int
    end: int

    @classmethod
    def of(cls, rulebook: Rulebook, timetable: hours.Timetable, day: date) -> "Window":
        rules, zone, phases = rulebook.quoting, hours.zone(rulebook.hours), timetable.starts(day)
        start, end = (
            stamp(datetime.combine(day, one.value, zone)) for one in (rules.counts_from, rules.counts_until)
        )
        shown = stamp(phases.get(Phase.PRE_MARKET, phases[Phase.OPEN]))
        end = max(start, min(end, stamp(timetable.usual_starts(day)[Phase.CLOSED])))
        return cls(start, min(max(start, shown), end), end)


class Shape(Struct, eq=False, gc=False):
    """A two-way quote, less its level. A tally has one object for each, so it is its own key."""

    spread: int
    bid_size: int
    ask_size: int
    comparable: bool


class Quoted(Struct, gc=False):
    """One maker in one bond. Times are in microseconds."""

    since: int
    # The start of the first minute that has no sample yet.
    unsampled: int
    standing: Shape | None = None
    # Bid plus offer.
    level: int = 0
    times: dict[Shape, int] = field(default_factory=dict)
    # `level` times its time, over quotes of comparable size.
    level_sum: int = 0
    # What stood at the start of each minute, for the picture.
    samples: list[Shape | None] = field(default_factory=list)


class _Stored(Struct, array_like=True):
    """Stored by position. Shapes are numbered from 1 by their place in `cells`, and 0 is no quote."""

    since: int
    standing: int
    level: int
    level_sum: str
    cells: list[tuple[int, int, int, int]]
    samples: list[int]


_stored = msgspec.msgpack.Decoder(dict[str, _Stored])


def is_comparable(bid_size: int, ask_size: int, percent: int) -> bool:
    return 100 * min(bid_size, ask_size) >= percent * max(bid_size, ask_size)


class _Bonds(dict[str, dict[str, Quoted]]):
    load: Callable[[str], dict[str, Quoted]]

    def __missing__(self, isin: str) -> dict[str, Quoted]:
        makers = self[isin] = self.load(isin)
        return makers


class _Shapes(dict[tuple[int, int, int], Shape | None]):
    """By the offer less the bid, and the two sizes. In yield that difference is negative."""

    percent: int

    def __missing__(self, key: tuple[int, int, int]) -> Shape | None:
        spread, bid_size, ask_size = key
        if not (bid_size and ask_size):
            return None
        comparable = is_comparable(bid_size, ask_size, self.percent)
        shape = self[key] = self[-spread, bid_size, ask_size] if spread < 0 else Shape(*key, comparable)
        return shape


class Tally:
    """`stored` gives what `pack` made of a bond earlier. It is asked only for those that are needed."""

    def __init__(
        self,
        rulebook: Rulebook,
        window: Window,
        stored: Callable[[str], bytes | memoryview | None] = lambda isin: None,
    ) -> None:
        comparable = rulebook.quoting.comparable_percent
        self.start, self.visible, self.end = window
        self.bonds = _Bonds()
        self.bonds.load = lambda isin: self._unpack(data) if (data := stored(isin)) else {}
        self._shapes = _Shapes()
        self._shapes.percent = comparable.value if comparable else 0

    def add(self, firm: str, isin: str, log: Sequence[int]) -> None:
        """A maker's next quotes in a bond, in order, each as its time, bid, bid size, offer and offer size.

        A side with no size is absent. It works on whole columns, which is twice as fast as quote by quote.
        """
        if not log:
            return
        makers = self.bonds[isin]
        line = makers.get(firm) or Quoted(self.start, self.start)
        times, bids, bid_sizes, asks, ask_sizes = (list(log[first::5]) for first in range(5))
        earliest = max(self.visible, line.since)
        if not (earliest <= times[0] and times[-1] <= self.end):
            times = [min(max(at, earliest), self.end) for at in times]
        # Each of these stood up to the time in the same place, and the last still stands.
        shapes = [
            line.standing,
            *map(self._shapes.__getitem__, zip(map(sub, asks, bids), bid_sizes, ask_sizes, strict=True)),
        ]
        levels = [line.level, *map(add, bids, asks)]
        spans, held, level_sum = map(sub, times, [line.since, *times]), line.times, 0
        for shape, level, span in zip(shapes, levels, spans, strict=False):
            if span and shape is not None:
                held[shape] = held.get(shape, 0) + span
                if shape.comparable:
                    level_sum += level * span
        minutes = range(line.unsampled, times[-1], MINUTE)
        line.samples += map(shapes.__getitem__, map(partial(bisect_right, times), minutes))
        line.since, line.unsampled = times[-1], line.unsampled + len(minutes) * MINUTE
        line.standing, line.level_sum = shapes[-1], line.level_sum + level_sum
        if shapes[-1] is not None:
            line.level = levels[-1]
        if any(shapes):
            makers[firm] = line

    def take(self, isin: str, until: int) -> dict[str, Quoted]:
        """Removes a bond's makers, with their standing quotes counted up to that time."""
        for firm, line in self.bonds[isin].items():
            standing = line.standing
            self.add(firm, isin, (until, 0, 0, 0, 0))
            line.standing = standing
        return self.bonds.pop(isin)

    def pack(self, isin: str) -> bytes:
        stored = {}
        for firm, line in self.bonds[isin].items():
            times = {line.standing: 0} | line.times if line.standing else line.times
            places: dict[Shape | None, int] = {None: 0} | {
                shape: place for place, shape in enumerate(times, 1)
            }
            stored[firm] = _Stored(
                line.since,
                places[line.standing],
                line.level,
                str(line.level_sum),
                [(shape.spread, shape.bid_size, shape.ask_size, time) for shape, time in times.items()],
                list(map(places.__getitem__, line.samples)),
            )
        return zlib.compress(msgspec.msgpack.encode(stored), 1)

    def _unpack(self, data: bytes | memoryview) -> dict[str, Quoted]:
        makers = {}
        for firm, stored in _stored.decode(zlib.decompress(data)).items():
            shapes = [None, *(self._shapes[cell[:3]] for cell in stored.cells)]
            makers[firm] = Quoted(
                max(stored.since, self.visible),
                self.start + len(stored.samples) * MINUTE,
                shapes[stored.standing],
                stored.level,
                {
                    shape: cell[3]
                    for shape, cell in zip(shapes[1:], stored.cells, strict=True)
                    if shape and cell[3]
                },
                int(stored.level_sum),
                list(map(shapes.__getitem__, stored.samples)),
            )
        return makers
