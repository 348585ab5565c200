"""A day of each bond's book, in the figures of RTS 27.

The book is looked at once a minute while it is open.
"""

from collections import Counter, defaultdict
from fractions import Fraction

from msgspec import Struct, field

from apps.markets.rulebook import Phase
from apps.reporting.flow import orders
from apps.trading.engine import records
from apps.trading.engine.book import Book, Side
from apps.trading.engine.prices import SECOND

MINUTE = 60 * SECOND
_DAY_MINUTES = 24 * 60
# Article 4, in UTC, as minutes of the day.
TIMES = tuple(hour * 60 + 30 for hour in (9, 11, 13, 15))
# Article 7(3): a shorter spell without quotes is not counted.
_LONG_MINUTES = 15
_LEVELS, _INCREMENTS = 5, 3


class Look(Struct, array_like=True, frozen=True):
    bid: int | None
    ask: int | None
    bid_size: int
    ask_size: int
    # Both sides together: within three ticks of the best, and over the five best levels.
    near: int
    deep: int


class Summary(Struct, omit_defaults=True):
    minutes: int = 0
    quoted_minutes: int = 0
    two_way_minutes: int = 0
    # Summed over the minutes.
    spread: int = 0
    at_best: int = 0
    near: int = 0
    deep: int = 0
    looks: dict[int, Look] = field(default_factory=dict)
    # In minutes.
    unquoted: list[int] = field(default_factory=list)
    halts: list[int] = field(default_factory=list)
    suspensions: list[int] = field(default_factory=list)
    # How many orders came of each size.
    sizes: dict[int, int] = field(default_factory=dict)
    cancelled: int = 0
    modified: int = 0
    cancelled_at_best: int = 0
    modified_at_best: int = 0
    killed: int = 0
    unfilled: int = 0
    # The microseconds that each passive order at the best had waited unchanged, summed, and how many.
    waited: int = 0
    waits: int = 0
    # By trade number.
    best_before: dict[int, orders.Best] = field(default_factory=dict)

    def mean(self, total: int) -> Fraction | None:
        return Fraction(total, self.minutes) if self.minutes else None

    @property
    def mean_spread(self) -> Fraction | None:
        return Fraction(self.spread, self.two_way_minutes) if self.two_way_minutes else None


def _side(side: Side, tick: int) -> tuple[int | None, int, int, int]:
    if not (levels := side.levels(_LEVELS)):
        return None, 0, 0, 0
    best, size = levels[0]
    near = sum(shown for price, shown in levels if abs(price - best) <= _INCREMENTS * tick)
    return best, size, near, sum(shown for _price, shown in levels)


def look_at(book: Book) -> Look:
    bid, ask = _side(book.bids, book.listing.tick), _side(book.asks, book.listing.tick)
    return Look(bid[0], ask[0], bid[1], ask[1], bid[2] + ask[2], bid[3] + ask[3])


class Summer(orders.Watcher):
    needs_best = True

    def __init__(self, closes_at: int) -> None:
        self.summaries: dict[str, Summary] = defaultdict(Summary)
        self.closes_at, self.minute = closes_at, 0
        self._looks: dict[str, Look] = {}
        # The spells that are running, by bond and by the list that each will join.
        self._spells: Counter[tuple[str, str]] = Counter()

    def before(self, at: int) -> None:
        """Takes every minute that starts before then."""
        state, first = self.flow.state, self.minute
        self.minute = max(first, -(-min(at, self.closes_at) // MINUTE))
        if first and self.minute > first and state.phase is Phase.OPEN:
            for isin, book in state.books.items():
                if book.listing.trading or book.listing.suspended:
                    self._take(isin, book, range(first, self.minute))

    def _take(self, isin: str, book: Book, minutes: range) -> None:
        one, count, status = self.summaries[isin], len(minutes), self.flow.statuses.get(isin)
        look = self._looks.get(isin) or self._looks.setdefault(isin, look_at(book))
        is_quoted = look.bid is not None or look.ask is not None
        one.minutes += count
        one.quoted_minutes += count * is_quoted
        if look.bid is not None and look.ask is not None:
            one.two_way_minutes += count
            one.spread += count * max((look.ask - look.bid) * book.bids.sign, 0)
        one.at_best += count * (look.bid_size + look.ask_size)
        one.near += count * look.near
        one.deep += count * look.deep
        for time in TIMES:
            if minutes[0] - minutes[0] % _DAY_MINUTES + time in minutes:
                one.looks[time] = look
        holds = {
            "unquoted": not is_quoted,
            "halts": status == orders.HALTED,
            "suspensions": status == orders.SUSPENDED,
        }
        for name, is_on in holds.items():
            if is_on:
                self._spells[isin, name] += count
            elif (isin, name) in self._spells:
                self._end_spell(isin, name)

    def _end_spell(self, isin: str, name: str) -> None:
        if (minutes := self._spells.pop((isin, name))) > _LONG_MINUTES or name != "unquoted":
            getattr(self.summaries[isin], name).append(minutes)

    def finish(self) -> dict[str, Summary]:
        for spell in list(self._spells):
            self._end_spell(*spell)
        return {isin: one for isin, one in self.summaries.items() if one.minutes}

    def order(self, event: str, order: orders.Order, fill: records.Fill | None) -> None:
        if event == orders.REJECTED:
            return
        one, flow = self.summaries[order.isin], self.flow
        self._looks.pop(order.isin, None)
        before = flow.best.get(order.isin, (None, None))
        best = before[not order.buys] if order.kind == orders.QUOTE else None
        was_best = best is not None and flow.replaced[0] == best
        if event == orders.NEW:
            one.sizes[order.size] = one.sizes.get(order.size, 0) + 1
        elif event == orders.REPLACED:
            one.modified += 1
            one.modified_at_best += was_best
        elif event == orders.CANCELLED:
            one.cancelled += 1
            one.cancelled_at_best += was_best
        elif event == orders.EXPIRED and flow.replaced[1] == order.size:
            one.killed += order.validity == orders.FILL_OR_KILL
            one.unfilled += order.validity == orders.IMMEDIATE
        elif fill:
            one.best_before[fill.number] = before
            if (
                order.buys != fill.buyer_aggressed
                and order.price == best
                and order.left + fill.size == order.size
            ):
                one.waited += flow.at - order.changed_at
                one.waits += 1
