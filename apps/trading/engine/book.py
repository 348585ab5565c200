"""One bond's quotes and the day's trades. A firm has one quote, so each side has one slot per firm."""

from collections import Counter

from msgspec import Struct, field

from apps.trading.engine.inputs import Listing


class Slot(Struct, array_like=True, gc=False):
    firm: str
    trader: int | None
    command: str
    price: int
    size: int
    # Lower came first.
    priority: int


class Side(Struct, array_like=True):
    """`sign` turns a price into a rank where higher is better, for bids and offers, in price or in yield."""

    sign: int
    slots: dict[str, Slot] = field(default_factory=dict)
    # No slot ranks above this, so most quotes learn that they cross nothing without a search.
    ceiling: int | None = None

    def put(self, slot: Slot) -> None:
        self.slots[slot.firm] = slot
        rank = slot.price * self.sign
        if self.ceiling is None or rank > self.ceiling:
            self.ceiling = rank

    def within(self, limit: int, taker: str) -> list[Slot]:
        """What a taker can reach, by price and then time (FR Annex B). It passes over its own quote."""
        sign = self.sign
        floor = limit * sign
        if self.ceiling is None or self.ceiling < floor:
            return []
        slots = self.slots.values()
        self.ceiling = max((slot.price * sign for slot in slots), default=None)
        reached = [slot for slot in slots if slot.price * sign >= floor and slot.firm != taker]
        reached.sort(key=lambda slot: (-slot.price * sign, slot.priority))
        return reached

    def levels(self, count: int) -> list[tuple[int, int]]:
        sizes: Counter[int] = Counter()
        for slot in self.slots.values():
            sizes[slot.price] += slot.size
        return sorted(sizes.items(), key=lambda level: -level[0] * self.sign)[:count]


class Print(Struct, array_like=True, gc=False):
    number: int
    at: int
    price: int
    size: int


class Tape(Struct, array_like=True):
    """The day's trades that stand, with the figures of FR 5.11."""

    prints: list[Print] = field(default_factory=list)
    high: int = 0
    low: int = 0
    volume: int = 0
    # An integer as text, since a day's total of price times size passes 64 bits.
    value: str = "0"

    def add(self, new: Print) -> None:
        self.high = max(self.high, new.price) if self.prints else new.price
        self.low = min(self.low, new.price) if self.prints else new.price
        self.volume += new.size
        self.value = str(int(self.value) + new.price * new.size)
        self.prints.append(new)

    def without(self, number: int) -> "Tape":
        rest = Tape()
        for one in self.prints:
            if one.number != number:
                rest.add(one)
        return rest


class Book(Struct, array_like=True):
    listing: Listing
    bids: Side
    asks: Side
    tape: Tape = field(default_factory=Tape)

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
