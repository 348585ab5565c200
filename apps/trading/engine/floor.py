"""What the engine remembers, what it puts out, and the steps that every kind of trading shares."""

from collections import defaultdict
from collections.abc import Callable
from datetime import date

from msgspec import Struct, field

from apps.markets.rulebook import Phase
from apps.trading.engine import events, inputs, prices, records
from apps.trading.engine.book import Book, Print, Slot
from apps.trading.engine.events import Event
from apps.trading.engine.ids import Answer

NEVER = 1 << 62


class Offer(Struct, array_like=True):
    """A small order that waits for the dealer. Both slots are at the quote's price and the order's size."""

    isin: str
    buys: bool
    taker: Slot
    dealer: str
    # What of the order the quote could not cover.
    unfilled: int
    until: int


class State(Struct):
    """All that the engine remembers, but for the day's older command ids. A checkpoint is this, encoded."""

    day: date = date.min
    phase: Phase = Phase.CLOSED
    has_opened: bool = False
    closes_at: int = 0
    snapshot_at: int = 0
    at: int = 0
    next_timer: int = NEVER
    rules: inputs.Rules | None = None
    seats: dict[str, inputs.Seat] = field(default_factory=dict)
    books: dict[str, Book] = field(default_factory=dict)
    halted: dict[str, int] = field(default_factory=dict)
    offers: dict[int, Offer] = field(default_factory=dict)
    # Books whose spread may have moved at `at`.
    moved: set[str] = field(default_factory=set)
    sessions: set[str] = field(default_factory=set)
    # Firm -> millionths of a command that it may still send, and when that was so.
    allowances: dict[str, tuple[int, int]] = field(default_factory=dict)
    last_priority: int = 0
    last_offer: int = 0
    last_trade: int = 0
    last_trade_yesterday: int = 0
    last_seq: dict[str, int] = field(default_factory=dict)
    # Firm -> command id -> its answer. Ids are unique per trading day.
    answered: dict[str, dict[str, Answer]] = field(default_factory=dict)
    unsealed: int = 0


class Output(Struct):
    events: dict[str, list[Event]] = field(default_factory=lambda: defaultdict(list))
    fills: list[records.Fill] = field(default_factory=list)
    struck: list[int] = field(default_factory=list)
    repriced: dict[int, int] = field(default_factory=dict)
    breaches: list[records.Breach] = field(default_factory=list)
    spreads: list[records.Spread] = field(default_factory=list)
    registered: list[records.Registered] = field(default_factory=list)
    # Segments of the archive of ids.
    sealed: list[bytes] = field(default_factory=list)
    changed: set[str] = field(default_factory=set)


class Floor:
    def __init__(self, state: State) -> None:
        self.state, self.out = state, Output()

    @property
    def rules(self) -> inputs.Rules:
        assert self.state.rules is not None, "the journal starts with the rules"
        return self.state.rules

    def tell(self, firm: str, event: events.Event) -> None:
        last_seq = self.state.last_seq
        event.seq = last_seq[firm] = last_seq.get(firm, 0) + 1
        self.out.events[firm].append(event)

    def wake_at(self, moment: int) -> None:
        self.state.next_timer = min(self.state.next_timer, moment)

    def next_priority(self) -> int:
        self.state.last_priority += 1
        return self.state.last_priority

    def mid_before(self, book: Book) -> int | None:
        """Kept with a trade where the spread test will need it."""
        best = book.best() if self.rules.keeps_spreads else None
        return sum(best) // 2 if best else None

    def trade(
        self,
        book: Book,
        taker: Slot,
        resting: Slot,
        buys: bool,
        price: int,
        size: int,
        kind: str,
        mid: int | None,
    ) -> int:
        """`buys` is the taker's side. Gives the trade's number."""
        state, listing = self.state, book.listing
        number = state.last_trade = state.last_trade + 1
        buyer, seller = (taker, resting) if buys else (resting, taker)
        ccp = listing.ccp and state.seats[buyer.firm].ccp and state.seats[seller.firm].ccp
        parties = (buyer.firm, seller.firm, buyer.trader, seller.trader, buys)
        flags = (buyer.algorithm, seller.algorithm, buyer.market_making, seller.market_making)
        self.out.fills.append(
            records.Fill(number, state.at, listing.isin, price, size, *parties, kind, ccp, *flags, mid)
        )
        # EBM 6.1.2: a trade that was agreed apart says little of the market.
        if kind != "registered":
            book.tape.add(Print(number, state.at, price, size))
            self.out.changed.add(listing.isin)
        text = prices.text(price, listing.decimals)
        for party, other, side in ((buyer, seller, "buy"), (seller, buyer, "sell")):
            known = "" if ccp else other.firm
            self.tell(
                party.firm, events.Traded(number, listing.isin, side, text, size, party.command, kind, known)
            )
        return number

    def end_offer(self, number: int, reason: str) -> None:
        offer = self.state.offers.pop(number)
        taker = offer.taker
        self.tell(taker.firm, events.Expired(taker.command, offer.isin, taker.size + offer.unfilled, reason))
        self.tell(offer.dealer, events.SmallOrderEnded(number, offer.isin))
        self.out.changed.add(offer.isin)

    def clear(self, book: Book, reason: str, whose: Callable[[Slot], bool] = lambda slot: True) -> None:
        """Takes quotes and waiting orders out of a book, and tells their owners."""
        isin, sides = book.listing.isin, (book.bids, book.asks)
        for firm in sorted({slot.firm for side in sides for slot in side.slots.values() if whose(slot)}):
            book.remove(firm)
            self.tell(firm, events.Withdrawn(isin, reason))
            self.out.changed.add(isin)
        for order in [one for one in book.mids if whose(one.slot)]:
            book.mids.remove(order)
            self.tell(order.slot.firm, events.Expired(order.slot.command, isin, order.slot.size, reason))
            self.out.changed.add(isin)
        for number, offer in list(self.state.offers.items()):
            if offer.isin == isin and whose(offer.taker):
                self.end_offer(number, reason)
