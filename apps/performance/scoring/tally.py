"""How long each maker showed each spread and pair of sizes in each bond.

It grows with those, not with the quotes.
"""

import zlib
from collections.abc import Callable, Iterable
from datetime import date, datetime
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
        self.comparable_percent = comparable.value if comparable else 0
        self.bonds = _Bonds()
        self.bonds.load = lambda isin: self._unpack(data) if (data := stored(isin)) else {}
        self._shapes: dict[tuple[int, int, int], Shape] = {}

    def _shape(self, spread: int, bid_size: int, ask_size: int) -> Shape:
        key = spread, bid_size, ask_size
        if key not in self._shapes:
            self._shapes[key] = Shape(*key, is_comparable(bid_size, ask_size, self.comparable_percent))
        return self._shapes[key]

    def add(self, firm: str, isin: str, log: Iterable[int]) -> None:
        """A maker's next quotes in a bond, each as its time, bid, bid size, offer and offer size.

        A side with no size is absent.
        """
        makers, visible, end, shapes = self.bonds[isin], self.visible, self.end, self._shapes
        line = makers.get(firm) or Quoted(self.start, self.start)
        since, unsampled, shape, level, level_sum = line.since, line.unsampled, line.standing, line.level, 0
        times, samples, has_quoted = line.times, line.samples, False
        for at, bid, bid_size, ask, ask_size in zip(*[iter(log)] * 5, strict=True):
            at = end if at > end else visible if at < visible else at
            if at > since:
                if shape is not None:
                    times[shape] = times.get(shape, 0) + (elapsed := at - since)
                    if shape.comparable:
                        level_sum += level * elapsed
                if at > unsampled:
                    minutes = -((unsampled - at) // MINUTE)
                    samples += [shape] * minutes
                    unsampled += minutes * MINUTE
                since = at
            if bid_size and ask_size:
                key = (ask - bid if ask > bid else bid - ask), bid_size, ask_size
                shape, level, has_quoted = shapes.get(key) or self._shape(*key), bid + ask, True
            else:
                shape = None
        line.since, line.unsampled, line.standing, line.level = since, unsampled, shape, level
        line.level_sum += level_sum
        if has_quoted:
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
            shapes = [None, *(self._shapes.get(cell[:3]) or self._shape(*cell[:3]) for cell in stored.cells)]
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
