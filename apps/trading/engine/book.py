"""One bond's quotes, mid-price orders and day's trades.

A firm has one quote, so a side has one slot per firm.
"""

from collections import Counter
from operator import attrgetter

from msgspec import Struct, field

from apps.trading.engine.inputs import Composite, Listing, Pricing

_LATEST_PRINTS = 32
_PRICE, _PRIORITY = attrgetter("price"), attrgetter("priority")


class Slot(Struct, array_like=True, gc=False):
    """One side of a quote, or an order while it is matched.

    `size` is what shows, and `peak` what a refill shows.
    """

    firm: str
    trader: int | None
    command: str
    price: int
    size: int
    # Lower came first.
    priority: int
    algorithm: str = ""
    session: str = ""
    market_making: bool = False
    hidden: int = 0
    peak: int = 0


class Side(Struct, array_like=True):
    """`sign` turns a price into a rank where higher is better, for bids and offers, in price or in yield."""

    sign: int
    slots: dict[str, Slot] = field(default_factory=dict)
    # No slot ranks above this, so most quotes learn that they cross nothing without a search.
    ceiling: int = -(1 << 62)

    def put(self, slot: Slot) -> None:
        self.slots[slot.firm] = slot
        self.ceiling = max(self.ceiling, slot.price * self.sign)

    def best(self) -> int | None:
        if not self.slots:
            return None
        found = [slot.price for slot in self.slots.values()]
        price = max(found) if self.sign > 0 else min(found)
        self.ceiling = price * self.sign
        return price

    def within(self, limit: int, taker: str) -> list[Slot]:
        """What a taker can reach, by price and then time (FR Annex B). It passes over its own quote."""
        sign, slots = self.sign, self.slots.values()
        if self.ceiling < limit * sign:
            return []
        if sign > 0:
            reached = [slot for slot in slots if slot.price >= limit]
        else:
            reached = [slot for slot in slots if slot.price <= limit]
        if not reached:
            self.best()
            return reached
        if len(reached) > 1:
            reached.sort(key=_PRIORITY)
            reached.sort(key=_PRICE, reverse=sign > 0)
        if taker in self.slots:
            return [slot for slot in reached if slot.firm != taker]
        return reached

    def levels(self, count: int) -> list[tuple[int, int]]:
        sizes: Counter[int] = Counter()
        for slot in self.slots.values():
            sizes[slot.price] += slot.size
        return sorted(sizes.items(), reverse=self.sign > 0)[:count]


class Mid(Struct, array_like=True):
    """An order in the mid-price book. Its slot's price means nothing."""

    slot: Slot
    buys: bool
    limit: int | None
    min_execution: int


class Print(Struct, array_like=True, gc=False):
    number: int
    at: int
    price: int
    size: int


class Tape(Struct, array_like=True):
    """The day's trades that stand, for FR 5.11's figures. It grows with the prices, not the trades."""

    prints: list[Print] = field(default_factory=list)
    sizes: dict[int, int] = field(default_factory=dict)

    def add(self, new: Print) -> None:
        self.sizes[new.price] = self.sizes.get(new.price, 0) + new.size
        self.prints.append(new)
        if len(self.prints) > 2 * _LATEST_PRINTS:
            del self.prints[:-_LATEST_PRINTS]

    def _take_off(self, price: int, size: int) -> None:
        if (left := self.sizes.pop(price, 0) - size) > 0:
            self.sizes[price] = left

    def strike(self, number: int, price: int, size: int) -> None:
        for one in self.prints:
            if one.number == number:
                price, size = one.price, one.size
        self._take_off(price, size)
        self.prints = [one for one in self.prints if one.number != number]

    def reprice(self, number: int, old: int, new: int, size: int) -> None:
        self._take_off(old, size)
        self.sizes[new] = self.sizes.get(new, 0) + size
        for one in self.prints:
            if one.number == number:
                one.price = new

    @property
    def volume(self) -> int:
        return sum(self.sizes.values())

    @property
    def value(self) -> int:
        return sum(price * size for price, size in self.sizes.items())


class Passed(Struct, array_like=True):
    """Figures that the checks in full have accepted, since the bond, the rules or the phase last changed."""

    prices: set[int] = field(default_factory=set)
    quote_sizes: set[int] = field(default_factory=set)
    order_sizes: set[int] = field(default_factory=set)
    # Prices that reach no circuit breaker, until there is something new to compare them with.
    calm: set[int] = field(default_factory=set)


class Book(Struct, array_like=True):
    listing: Listing
    bids: Side
    asks: Side
    tape: Tape = field(default_factory=Tape)
    passed: Passed = field(default_factory=Passed)
    # These follow from the listing and the rules.
    min_fill: int = 1
    min_rest: int = 1

    mids: list[Mid] = field(default_factory=list)
    # The mid at which the orders above were last tried.
    tried_mid: int | None = None
    composite: Composite | None = None

    pricing: Pricing | None = None
    previous_average: int | None = None
    # Price -> the time and number of its latest trade, oldest first, for the dynamic breakers.
    traded: dict[int, tuple[int, int]] = field(default_factory=dict)
    halted_until: int = 0
    alerted_until: int = 0

    spread: int | None = None
    spread_since: int = 0
    # In milliseconds, and in hundredths of a price unit, so that a day's sum stays within 64 bits.
    spread_time: int = 0
    spread_sum: int = 0

    @classmethod
    def empty(cls, listing: Listing) -> "Book":
        # In yield, the best bid is the lowest.
        sign = -1 if listing.in_yield else 1
        return cls(listing, Side(sign), Side(-sign))

    def firms(self) -> list[str]:
        return sorted(self.bids.slots.keys() | self.asks.slots.keys())

    def remove(self, firm: str) -> None:
        self.bids.slots.pop(firm, None)
        self.asks.slots.pop(firm, None)

    def unflag(self, firm: str) -> None:
        for side in (self.bids, self.asks):
            if firm in side.slots:
                side.slots[firm].market_making = False

    def best(self) -> tuple[int, int] | None:
        """The best bid and offer, if both exist and they do not cross."""
        bid, ask = self.bids.best(), self.asks.best()
        return None if bid is None or ask is None or (ask - bid) * self.bids.sign <= 0 else (bid, ask)
