"""Follows the journal through the engine, since only the engine knows what was accepted, hit or withdrawn."""

from array import array
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from struct import Struct as Layout

from msgspec import Struct, field

from apps.markets.rulebook import MemberRole, Phase
from apps.performance.scoring.tally import LOG_LENGTH
from apps.trading.engine import inputs
from apps.trading.engine.book import Book, Slot
from apps.trading.engine.market import Engine
from apps.trading.engine.prices import SECOND

# Takes a firm, an ISIN and a log of quotes, as `Tally.add` does.
Drain = Callable[[str, str, Sequence[int]], None]
# Unless they trip a circuit breaker, these change only the sender's quote and those that they trade with.
_NARROW = frozenset(
    {
        *(inputs.Quote, inputs.Cancel, inputs.Order, inputs.MidOrder, inputs.CancelMid, inputs.Malformed),
        *(inputs.Tick, inputs.Composite, inputs.Pricing),
    }
)


class Watch(Struct):
    """What else the journal shows of a day.

    Each list has the times at which its state began and ceased, in turn.
    """

    tradable: dict[str, list[int]] = field(default_factory=dict)
    makers: dict[str, list[int]] = field(default_factory=dict)
    edits: dict[str, int] = field(default_factory=dict)
    # When the engine first let quotes be seen.
    opened_at: int | None = None


def _note(turns: dict[str, list[int]], name: str, holds: bool, at: int) -> None:
    if holds != len(turns.get(name, ())) % 2:
        turns.setdefault(name, []).append(at)


_entry = Layout("5q").pack


class _Gate:
    """One bond's prices and sizes that are known to pass the checks and cross nothing.

    The engine may change any of that, so they are learnt anew after each of its steps in the bond.
    """

    __slots__ = ("asks", "bids", "book", "places", "sizes")

    def __init__(self, book: Book) -> None:
        self.book, self.sizes = book, book.passed.quote_sizes
        self.bids: set[int] = set()
        self.asks: set[int] = set()
        self.places: dict[str, _Place] = {}

    def learn(self, quote: inputs.Quote) -> bool:
        """The conditions are those of `engine/intake.py`, and a property test compares the two."""
        book, bid, ask = self.book, quote.bid_price, quote.ask_price
        bids, asks, passed = book.bids, book.asks, book.passed
        bid_rank, ask_rank = bid * bids.sign, ask * asks.sign
        if not (
            bid in passed.prices
            and ask in passed.prices
            and quote.bid_size in passed.quote_sizes
            and quote.ask_size in passed.quote_sizes
            and not book.mids
            and bid_rank + ask_rank < 0
            and bid_rank + asks.ceiling < 0
            and ask_rank + bids.ceiling < 0
        ):
            return False
        if bid_rank > bids.ceiling:
            bids.ceiling = bid_rank
            self.asks.clear()
        if ask_rank > asks.ceiling:
            asks.ceiling = ask_rank
            self.bids.clear()
        self.sizes = passed.quote_sizes
        self.bids.add(bid)
        self.asks.add(ask)
        return True

    def hand_over(self) -> None:
        """Brings the engine's book up to date."""
        self.bids.clear()
        self.asks.clear()
        for firm, place in self.places.items():
            if place.session is not None:
                bid, ask = self.book.bids.slots[firm], self.book.asks.slots[firm]
                bid.price, bid.size, bid.priority = place.bid, place.bid_size, place.bid_turn
                ask.price, ask.size, ask.priority = place.ask, place.ask_size, place.ask_turn
                for slot in (bid, ask):
                    slot.peak, slot.hidden, slot.session = slot.size, 0, place.session
                place.session = None


class _Place:
    """One firm in one bond. It has its gate only while it stands on both sides."""

    __slots__ = ("ask", "ask_size", "ask_turn", "bid", "bid_size", "bid_turn", "gate", "log", "session")

    def __init__(self) -> None:
        self.log = array("q")
        self.gate: _Gate | None = None
        # None while the engine's book has this quote.
        self.session: str | None = None

    def take(self, gate: _Gate, bid: Slot, ask: Slot) -> None:
        self.gate = gate
        self.bid, self.bid_size, self.bid_turn = bid.price, bid.size, bid.priority
        self.ask, self.ask_size, self.ask_turn = ask.price, ask.size, ask.priority


class Follower:
    """Its engine serves scoring alone: the events, the ids and who sent a quote are not kept.

    The engine's books are whole only after `finish`.
    """

    def __init__(self, engine: Engine, watch: Watch, drain: Drain, log_length: int = LOG_LENGTH) -> None:
        self.engine, self.watch, self.drain, self.log_length = engine, watch, drain, log_length
        self._places: dict[str, dict[str, _Place]] = defaultdict(dict)
        self._gates: dict[str, _Gate] = {}
        for book in engine.state.books.values():
            for firm in book.bids.slots.keys() & book.asks.slots.keys():
                self._stand(firm, book)

    def _stand(self, firm: str, book: Book) -> _Place:
        isin = book.listing.isin
        gate = self._gates.get(isin) or self._gates.setdefault(isin, _Gate(book))
        place = gate.places.get(firm) or gate.places.setdefault(firm, _Place())
        gate.book, self._places[firm][isin] = book, place
        place.take(gate, book.bids.slots[firm], book.asks.slots[firm])
        return place

    def finish(self) -> None:
        for isin, gate in self._gates.items():
            gate.hand_over()
            for firm, place in gate.places.items():
                if place.log:
                    self.drain(firm, isin, place.log)
                    del place.log[:]

    def begin(self, at: int) -> None:
        """Takes bonds and makers as the day before left them. Its quotes went at its close."""
        self._note_standing(self.engine.state.books, at)

    def apply(self, items: Sequence[inputs.Input], at: int) -> None:
        state = self.engine.state
        if at != state.at:
            self._carry_out(inputs.Tick(), at)
        for item in items:
            if type(item) is inputs.Message:
                self._follow(item, at)
            else:
                self._carry_out(item, at)
                if type(item) is inputs.PhaseChange and item.phase in (Phase.PRE_MARKET, Phase.OPEN):
                    self.watch.opened_at = self.watch.opened_at or at

    def _follow(self, message: inputs.Message, at: int) -> None:
        """Nearly every command replaces a two-way quote and crosses nothing, so that is done here."""
        firm, session, desk = message.firm, message.session, self.engine.desk(message.firm)
        find, longest, edits = self._places[firm].get, self.log_length, 0
        if desk.allowance_at != at:
            desk.save_up(at)
        cost, is_maker, bid_turn, ask_turn = SECOND if desk.throttle else 0, desk.is_maker, 0, 0
        # How many may take this way, and how many have since the engine last heard of it.
        room, taken = desk.quotes_plainly and (desk.allowance // cost if cost else len(message.commands)), 0
        for one in message.commands:
            if type(one) is inputs.Quote:
                edits += 1
                bid, ask, bid_size, ask_size = one.bid_price, one.ask_price, one.bid_size, one.ask_size
                if (
                    taken < room
                    and (place := find(one.isin)) is not None
                    and (gate := place.gate) is not None
                    and not (one.bid_hidden or one.ask_hidden)
                    and (is_maker or not one.market_making)
                    and (
                        (
                            bid in gate.bids
                            and ask in gate.asks
                            and bid_size in gate.sizes
                            and ask_size in gate.sizes
                        )
                        or gate.learn(one)
                    )
                ):
                    taken += 1
                    # No other firm comes between these quotes, so they can share a place in time.
                    if not bid_turn:
                        bid_turn, ask_turn = self.engine.next_priority(), self.engine.next_priority()
                    if place.bid != bid or bid_size > place.bid_size:
                        place.bid, place.bid_turn = bid, bid_turn
                    if place.ask != ask or ask_size > place.ask_size:
                        place.ask, place.ask_turn = ask, ask_turn
                    place.bid_size, place.ask_size, place.session = bid_size, ask_size, session
                    log = place.log
                    log.frombytes(_entry(at, bid, bid_size, ask, ask_size))
                    if len(log) > longest:
                        self.drain(firm, one.isin, log)
                        del log[:]
                    continue
            desk.allowance -= taken * cost
            self._carry_out(inputs.Message(firm, None, [one], session), at)
            room, taken, bid_turn = room and (desk.allowance // cost if cost else room), 0, 0
        desk.allowance -= taken * cost
        self.watch.edits[firm] = self.watch.edits.get(firm, 0) + edits

    def _hand_over(self, step: object, at: int) -> None:
        """Of the books that the step can touch."""
        if at < self.engine.state.next_timer and (isin := getattr(step, "isin", None)):
            if gate := self._gates.get(isin):
                gate.hand_over()
        elif at >= self.engine.state.next_timer or type(step) not in (inputs.Tick, inputs.Malformed):
            for gate in self._gates.values():
                gate.hand_over()

    def _carry_out(self, item: inputs.Input, at: int) -> None:
        engine, command = self.engine, item.commands[0] if type(item) is inputs.Message else item
        self._hand_over(command, at)
        halted = set(engine.state.halted)
        engine.apply(item, at)
        output = engine.take_output()
        if type(item) is inputs.Message:
            # The journal holds no repeated command.
            engine.desk(item.firm).answered.clear()
            if type(command) is inputs.Quote or type(command) is inputs.Cancel:
                self._read(item.firm, command.isin, at)
        for fill in output.fills:
            self._read(fill.buyer, fill.isin, at)
            self._read(fill.seller, fill.isin, at)
        if type(command) not in _NARROW or output.breaches or halted != engine.state.halted.keys():
            self._note_standing(output.changed, at)
            for isin in output.changed:
                for firm in list(self._places):
                    self._read(firm, isin, at)

    def _read(self, firm: str, isin: str, at: int) -> None:
        if (book := self.engine.state.books.get(isin)) is None:
            return
        places = self._places[firm]
        if firm in book.bids.slots and firm in book.asks.slots:
            place = self._stand(firm, book)
            place.log.fromlist([at, place.bid, place.bid_size, place.ask, place.ask_size])
        elif isin in places and (place := places[isin]).gate is not None:
            place.gate = None
            place.log.fromlist([at, 0, 0, 0, 0])
        else:
            return
        if len(place.log) > self.log_length:
            self.drain(firm, isin, place.log)
            del place.log[:]

    def _note_standing(self, isins: Iterable[str], at: int) -> None:
        state, watch = self.engine.state, self.watch
        for isin in isins:
            listing = state.books[isin].listing
            _note(
                watch.tradable,
                isin,
                listing.trading and not listing.suspended and isin not in state.halted,
                at,
            )
        for firm in state.seats.keys() | watch.makers.keys():
            seat = state.seats.get(firm)
            _note(watch.makers, firm, seat is not None and seat.role is MemberRole.MARKET_MAKER, at)
