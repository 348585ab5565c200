"""What the engine remembers, what it puts out, and the steps that every kind of trading shares."""

from collections import defaultdict
from collections.abc import Callable
from datetime import date

from msgspec import Struct, field

from apps.markets.rulebook import MemberRole, Phase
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


class Desk(Struct, array_like=True):
    """What the engine keeps for one firm. It outlasts the firm's seat."""

    last_seq: int = 0
    # Command id -> its answer. Ids are unique per trading day.
    answered: dict[str, Answer] = field(default_factory=dict)
    # Millionths of a command that it may still send, and when that was so.
    allowance: int = 0
    allowance_at: int = -1
    # These follow from its seat and the rules. A plain firm has no limits of its own.
    throttle: int = 0
    is_plain: bool = False
    quotes_plainly: bool = False
    is_maker: bool = False

    def save_up(self, at: int) -> None:
        """A second's worth of commands, at most."""
        full = self.throttle * prices.SECOND
        saved = self.allowance + (at - self.allowance_at) * self.throttle
        self.allowance, self.allowance_at = full if saved > full or self.allowance_at < 0 else saved, at

    def follow(self, seat: inputs.Seat | None, rules: inputs.Rules | None) -> None:
        limits = [one.throttle for one in (seat, rules) if one and one.throttle]
        self.throttle = min(limits, default=0)
        self.allowance = min(self.allowance, self.throttle * prices.SECOND)
        self.is_plain = seat is not None and not (
            seat.stopped or seat.bars or seat.max_size or seat.price_band or seat.yield_band
        )
        self.quotes_plainly = self.is_plain and seat is not None and seat.role is not MemberRole.PRICE_TAKER
        self.is_maker = seat is not None and seat.role is MemberRole.MARKET_MAKER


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
    desks: dict[str, Desk] = field(default_factory=dict)
    last_priority: int = 0
    last_offer: int = 0
    last_trade: int = 0
    last_trade_yesterday: int = 0
    # How much has been traded under each close-out.
    closed_out: dict[int, int] = field(default_factory=dict)

    @property
    def last_seq(self) -> dict[str, int]:
        return {firm: desk.last_seq for firm, desk in self.desks.items()}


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

    def desk(self, firm: str) -> Desk:
        state = self.state
        if firm not in state.desks:
            state.desks[firm] = Desk()
            state.desks[firm].follow(state.seats.get(firm), state.rules)
        return state.desks[firm]

    def tell(self, firm: str, event: events.Event) -> None:
        desk = self.state.desks.get(firm) or self.desk(firm)
        event.seq = desk.last_seq = desk.last_seq + 1
        self.out.events[firm].append(event)

    def wake_at(self, moment: int) -> None:
        self.state.next_timer = min(self.state.next_timer, moment)

    def next_priority(self) -> int:
        self.state.last_priority += 1
        return self.state.last_priority

    def mid_before(self, book: Book) -> int | None:
        """Kept with a trade where the spread test will need it."""
        rules = self.state.rules
        best = book.best() if rules and rules.keeps_spreads else None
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
        state, listing, out = self.state, book.listing, self.out
        number = state.last_trade = state.last_trade + 1
        buyer, seller = (taker, resting) if buys else (resting, taker)
        isin, ccp = listing.isin, listing.ccp and state.seats[buyer.firm].ccp and state.seats[seller.firm].ccp
        out.fills.append(
            records.Fill(
                number,
                state.at,
                isin,
                price,
                size,
                buyer.firm,
                seller.firm,
                buyer.trader,
                seller.trader,
                buys,
                kind,
                ccp,
                buyer.algorithm,
                seller.algorithm,
                buyer.market_making,
                seller.market_making,
                mid,
            )
        )
        for leave in state.seats[taker.firm].close_outs:
            if (leave.isin, leave.buys) == (isin, buys):
                state.closed_out[leave.reference] = state.closed_out.get(leave.reference, 0) + size
        # EBM 6.1.2: a trade that was agreed apart says little of the market.
        if kind != "registered":
            book.tape.add(Print(number, state.at, price, size))
            out.changed.add(isin)
        text = prices.text(price, listing.decimals)
        bought = events.Traded(
            number, isin, "buy", text, size, buyer.command, kind, "" if ccp else seller.firm
        )
        sold = events.Traded(
            number, isin, "sell", text, size, seller.command, kind, "" if ccp else buyer.firm
        )
        self.tell(buyer.firm, bought)
        self.tell(seller.firm, sold)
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
