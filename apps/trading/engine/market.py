"""One market's books, and how each input changes them."""

from collections import defaultdict
from datetime import date
from typing import NamedTuple, assert_never

from msgspec import Struct, field

from apps.markets.rulebook import Phase
from apps.trading.engine import checks, events, inputs, prices
from apps.trading.engine.book import Book, Print, Side, Slot, Tape
from apps.trading.engine.events import Event, Fill


class State(Struct):
    """All that the engine remembers. A snapshot is this, encoded."""

    day: date = date.min
    phase: Phase = Phase.CLOSED
    rules: inputs.Rules | None = None
    members: set[str] = field(default_factory=set)
    books: dict[str, Book] = field(default_factory=dict)
    last_priority: int = 0
    last_trade: int = 0
    last_seq: dict[str, int] = field(default_factory=dict)
    # Firm -> command id -> the first and last event of its answer. Ids are unique per trading day.
    answered: dict[str, dict[str, tuple[int, int]]] = field(default_factory=dict)


class Answer(NamedTuple):
    """Which of its firm's events answer a command."""

    first: int
    last: int
    repeated: bool


class Output(Struct):
    events: dict[str, list[Event]] = field(default_factory=lambda: defaultdict(list))
    fills: list[Fill] = field(default_factory=list)
    struck: list[int] = field(default_factory=list)
    changed: set[str] = field(default_factory=set)


class Engine:
    def __init__(self, state: State | None = None) -> None:
        self.state = state or State()
        self._out = Output()
        self._at = 0

    def take_output(self) -> Output:
        taken, self._out = self._out, Output()
        return taken

    def apply(self, item: inputs.Input, at: int) -> list[Answer]:
        """`at` is in microseconds since 1970. Only a message has answers, one per command."""
        self._at = at
        match item:
            case inputs.Message():
                return [self._answer(item, command) for command in item.commands]
            case inputs.PhaseChange():
                self._change_phase(item)
            case inputs.Listing():
                self._list(item)
            case inputs.Members():
                self._set_members(set(item.firms))
            case inputs.Rules():
                self.state.rules = item
                self._out.changed.update(self.state.books)
            case inputs.TradeCancelled():
                self._strike_trade(item)
            case _:
                assert_never(item)
        return []

    def earlier_answer(self, firm: str, command_id: str | None) -> Answer | None:
        span = self.state.answered.get(firm, {}).get(command_id) if command_id else None
        return Answer(*span, repeated=True) if span else None

    def _tell(self, firm: str, event: Event) -> None:
        event.seq = self.state.last_seq[firm] = self.state.last_seq.get(firm, 0) + 1
        self._out.events[firm].append(event)

    def _answer(self, message: inputs.Message, command: inputs.Command) -> Answer:
        state, firm = self.state, message.firm
        if earlier := self.earlier_answer(firm, command.id):
            return earlier
        first = state.last_seq.get(firm, 0) + 1
        if isinstance(command, inputs.Malformed):
            self._tell(firm, events.Rejected(command.id, command.reason, ""))
            return Answer(first, first, repeated=False)
        if objection := self._objection(firm, command):
            self._tell(firm, events.Rejected(command.id, *objection))
        else:
            self._tell(firm, events.Accepted(command.id))
            book = state.books[command.isin]
            self._out.changed.add(command.isin)
            if isinstance(command, inputs.Quote):
                self._quote(book, message, command)
            elif isinstance(command, inputs.Order):
                self._order(book, message, command)
            else:
                book.remove(firm)
        last = state.last_seq[firm]
        state.answered.setdefault(firm, {})[command.id] = (first, last)
        return Answer(first, last, repeated=False)

    def _objection(self, firm: str, command: inputs.Quote | inputs.Order | inputs.Cancel) -> checks.Objection:
        state, rules = self.state, self.state.rules
        assert rules is not None, "the journal starts with the rules"
        if firm not in state.members:
            return "Your firm has no active membership of this market.", rules.articles.access
        book = state.books.get(command.isin)
        if book is not None and book.listing.suspended:
            return f"{command.isin} is suspended.", rules.articles.suspension
        if book is None or not book.listing.trading:
            return f"{command.isin} is not trading on this market.", rules.articles.listing
        if isinstance(command, inputs.Quote):
            return checks.quote(command, book.listing, rules, state.phase)
        if isinstance(command, inputs.Order):
            return checks.order(command, book.listing, rules, state.phase)
        return None

    def _quote(self, book: Book, message: inputs.Message, quote: inputs.Quote) -> None:
        for side, price, size in (
            (book.bids, quote.bid_price, quote.bid_size),
            (book.asks, quote.ask_price, quote.ask_size),
        ):
            old = side.slots.pop(message.firm, None)
            if not size:
                continue
            if old and old.price == price and size <= old.size:
                priority = old.priority
            else:
                priority = self.state.last_priority = self.state.last_priority + 1
            self._enter(book, side, Slot(message.firm, message.trader, quote.id, price, size, priority))

    def _enter(self, book: Book, side: Side, slot: Slot) -> None:
        # Annex C: quotes match each other only in the open phase.
        if self.state.phase is Phase.OPEN:
            buys = side is book.bids
            self._match(book, slot, buys, (book.asks if buys else book.bids).within(slot.price, slot.firm))
        if slot.size:
            side.put(slot)

    def _order(self, book: Book, message: inputs.Message, order: inputs.Order) -> None:
        taker = Slot(message.firm, message.trader, order.id, order.price, order.size, 0)
        reached = (book.asks if order.buys else book.bids).within(order.price, message.firm)
        if not order.fill_or_kill or sum(slot.size for slot in reached) >= order.size:
            self._match(book, taker, order.buys, reached)
        if taker.size:
            self._tell(message.firm, events.Expired(order.id, order.isin, taker.size))

    def _match(self, book: Book, taker: Slot, buys: bool, reached: list[Slot]) -> None:
        """Trades at the resting price. FR 5.8: what is left of a quote stays, in its place."""
        isin = book.listing.isin
        for resting in reached:
            if not taker.size:
                return
            size = min(taker.size, resting.size)
            taker.size -= size
            resting.size -= size
            if not resting.size:
                del (book.asks if buys else book.bids).slots[resting.firm]
            number = self.state.last_trade = self.state.last_trade + 1
            buyer, seller = (taker, resting) if buys else (resting, taker)
            parties = (buyer.firm, seller.firm, buyer.trader, seller.trader)
            self._out.fills.append(Fill(number, self._at, isin, resting.price, size, *parties, buys))
            book.tape.add(Print(number, self._at, resting.price, size))
            price = prices.text(resting.price, book.listing.decimals)
            for party, side in ((buyer, "buy"), (seller, "sell")):
                self._tell(party.firm, events.Traded(number, isin, side, price, size, party.command))

    def _withdraw(self, book: Book, firms: list[str], reason: str) -> None:
        for firm in firms:
            book.remove(firm)
            self._tell(firm, events.Withdrawn(book.listing.isin, reason))
            self._out.changed.add(book.listing.isin)

    def _change_phase(self, change: inputs.PhaseChange) -> None:
        state = self.state
        new_day = change.day != state.day
        state.day, state.phase = change.day, change.phase
        self._out.changed.update(state.books)
        if new_day:
            state.answered.clear()
        for book in state.books.values():
            # FR 5.5. A new day counts too, in case the engine was down at the close.
            if new_day or change.phase is Phase.CLOSED:
                self._withdraw(book, book.firms(), "The market has closed.")
            if new_day:
                book.tape = Tape()
            if change.phase is Phase.OPEN:
                self._uncross(book)

    def _uncross(self, book: Book) -> None:
        """Crossed quotes match as if they were entered again in time order."""
        waiting = [(side, slot) for side in (book.bids, book.asks) for slot in side.slots.values()]
        book.bids.slots.clear()
        book.asks.slots.clear()
        for side, slot in sorted(waiting, key=lambda entry: entry[1].priority):
            self._enter(book, side, slot)

    def _list(self, listing: inputs.Listing) -> None:
        book = self.state.books.setdefault(listing.isin, Book.empty(listing))
        book.listing = listing
        self._out.changed.add(listing.isin)
        if not listing.trading:
            reason = "The bond is suspended." if listing.suspended else "The bond is no longer trading."
            self._withdraw(book, book.firms(), reason)

    def _set_members(self, members: set[str]) -> None:
        self.state.members = members
        for book in self.state.books.values():
            gone = [firm for firm in book.firms() if firm not in members]
            self._withdraw(book, gone, "Your firm's membership is no longer active.")

    def _strike_trade(self, cancelled: inputs.TradeCancelled) -> None:
        book = self.state.books[cancelled.isin]
        book.tape = book.tape.without(cancelled.number)
        self._out.changed.add(cancelled.isin)
        self._out.struck.append(cancelled.number)
        for firm in (cancelled.buyer, cancelled.seller):
            self._tell(firm, events.Cancelled(cancelled.trade, cancelled.isin))
