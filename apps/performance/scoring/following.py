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
from apps.trading.engine.floor import NEVER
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


# A quote's firm; its place in time and its connection, as one number; and the five figures that a log takes.
_ENTRY, _BY_FIRM = Layout("7q"), Layout("q48s")
_SESSIONS = 1 << 22
_MOST_WAITING = 2_000 * _ENTRY.size


class _Gate:
    """One bond's plain quotes, which wait here until the engine needs its book.

    Gathering them by bond keeps what is touched for each quote small enough to stay in the processor's cache.
    Each side has a range of prices that are known to pass the checks and cross nothing. The engine may change
    that, so they are learnt anew after each of its steps in the bond.
    """

    __slots__ = (
        "book",
        "high_ask",
        "high_bid",
        "logs",
        "low_ask",
        "low_bid",
        "sizes",
        "standing",
        "tick",
        "waiting",
    )

    def __init__(self, book: Book) -> None:
        self.book, self.sizes, self.tick = book, book.passed.quote_sizes, book.listing.tick
        self.waiting = bytearray()
        self.logs: dict[str, array[int]] = {}
        # A bit for each firm that stands on both sides.
        self.standing = 0
        self.forget()

    def forget(self) -> None:
        self.low_bid = self.low_ask = NEVER
        self.high_bid = self.high_ask = -NEVER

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
        bids.ceiling, asks.ceiling = max(bids.ceiling, bid_rank), max(asks.ceiling, ask_rank)
        self.sizes, self.tick = passed.quote_sizes, book.listing.tick
        self.low_bid, self.high_bid = min(self.low_bid, bid), max(self.high_bid, bid)
        self.low_ask, self.high_ask = min(self.low_ask, ask), max(self.high_ask, ask)
        return True

    def put_in_the_book(self, firms: list[str], sessions: list[str]) -> None:
        sent: dict[int, list[bytes]] = defaultdict(list)
        for number, rest in _BY_FIRM.iter_unpack(self.waiting):
            sent[number].append(rest)
        self.waiting = bytearray()
        for number, entries in sent.items():
            firm, log = firms[number], array("q", b"".join(entries))
            for side, column in ((self.book.bids, 2), (self.book.asks, 4)):
                _replace(side.slots[firm], log[::6], log[column::6], log[column + 1 :: 6], sessions)
            del log[::6]
            self.logs[firm] += log


def _replace(
    slot: Slot, turns: Sequence[int], prices: Sequence[int], sizes: Sequence[int], sessions: list[str]
) -> None:
    """A side's place in time is that of its last new price or greater size."""
    for last in reversed(range(len(turns))):
        price, size = (prices[last - 1], sizes[last - 1]) if last else (slot.price, slot.size)
        if prices[last] != price or sizes[last] > size:
            slot.priority = turns[last] // _SESSIONS
            break
    slot.price, slot.size, slot.peak, slot.hidden = prices[-1], sizes[-1], sizes[-1], 0
    slot.session = sessions[turns[-1] % _SESSIONS]


class _Numbers(dict[str, int]):
    def __init__(self) -> None:
        self.names: list[str] = []

    def __missing__(self, name: str) -> int:
        number = self[name] = len(self.names)
        self.names.append(name)
        return number


class Follower:
    """Its engine serves scoring alone: the events, the ids and who sent a quote are not kept.

    The engine's books are whole only after `finish`.
    """

    def __init__(self, engine: Engine, watch: Watch, drain: Drain, log_length: int = LOG_LENGTH) -> None:
        self.engine, self.watch, self.drain, self.log_length = engine, watch, drain, log_length
        self._gates: dict[str, _Gate] = {}
        self._firms, self._sessions = _Numbers(), _Numbers()
        for book in engine.state.books.values():
            for firm in book.bids.slots.keys() & book.asks.slots.keys():
                self._stand(firm, book)

    def _bit(self, firm: str) -> int:
        return 1 << self._firms[firm]

    def _stand(self, firm: str, book: Book) -> _Gate:
        isin = book.listing.isin
        gate = self._gates.get(isin) or self._gates.setdefault(isin, _Gate(book))
        gate.book = book
        gate.standing |= self._bit(firm)
        if firm not in gate.logs:
            gate.logs[firm] = array("q")
        return gate

    def _drain(self, isin: str, gate: _Gate, longest: int) -> None:
        for firm, log in gate.logs.items():
            if len(log) > longest:
                self.drain(firm, isin, log)
                del log[:]

    def _catch_up(self, isin: str, gate: _Gate) -> None:
        if gate.waiting:
            gate.put_in_the_book(self._firms.names, self._sessions.names)
        self._drain(isin, gate, self.log_length)

    def finish(self) -> None:
        for isin, gate in self._gates.items():
            self._catch_up(isin, gate)
            self._drain(isin, gate, 0)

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
        sender = self._firms[firm]
        if desk.allowance_at != at:
            desk.save_up(at)
        find, pack, bit, is_maker = self._gates.get, _ENTRY.pack, self._bit(firm), desk.is_maker
        cost, turn, edits = SECOND if desk.throttle else 0, 0, 0
        # How many may take this way, and how many have since the engine last heard of it.
        room, taken = desk.quotes_plainly and (desk.allowance // cost if cost else len(message.commands)), 0
        for one in message.commands:
            if type(one) is inputs.Quote:
                edits += 1
                bid, ask, bid_size, ask_size = one.bid_price, one.ask_price, one.bid_size, one.ask_size
                if (
                    taken < room
                    and (gate := find(one.isin)) is not None
                    and gate.standing & bit
                    and not (one.bid_hidden or one.ask_hidden)
                    and (is_maker or not one.market_making)
                    and (
                        (
                            gate.low_bid <= bid <= gate.high_bid
                            and gate.low_ask <= ask <= gate.high_ask
                            and not (bid % gate.tick or ask % gate.tick)
                            and bid_size in gate.sizes
                            and ask_size in gate.sizes
                        )
                        or gate.learn(one)
                    )
                ):
                    taken += 1
                    # No other firm comes between these quotes, so they can share a place in time.
                    turn = turn or self.engine.next_priority() * _SESSIONS + self._sessions[session]
                    gate.waiting += pack(sender, turn, at, bid, bid_size, ask, ask_size)
                    if len(gate.waiting) > _MOST_WAITING:
                        self._catch_up(one.isin, gate)
                    continue
            desk.allowance -= taken * cost
            self._carry_out(inputs.Message(firm, None, [one], session), at)
            room, taken, turn = room and (desk.allowance // cost if cost else room), 0, 0
        desk.allowance -= taken * cost
        self.watch.edits[firm] = self.watch.edits.get(firm, 0) + edits

    def _hand_over(self, step: object, at: int) -> None:
        """Brings up to date the books that the step can touch."""
        isins: Iterable[str] = self._gates
        if at < self.engine.state.next_timer:
            if isin := getattr(step, "isin", None):
                isins = [isin] if isin in self._gates else []
            elif type(step) in (inputs.Tick, inputs.Malformed):
                return
        for isin in isins:
            self._catch_up(isin, self._gates[isin])
            self._gates[isin].forget()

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
                for firm in list(self._firms):
                    self._read(firm, isin, at)

    def _read(self, firm: str, isin: str, at: int) -> None:
        if (book := self.engine.state.books.get(isin)) is None:
            return
        bid, ask, gate = book.bids.slots.get(firm), book.asks.slots.get(firm), self._gates.get(isin)
        if bid is not None and ask is not None:
            self._stand(firm, book).logs[firm].fromlist([at, bid.price, bid.size, ask.price, ask.size])
        elif gate and gate.standing & self._bit(firm):
            gate.standing ^= self._bit(firm)
            gate.logs[firm].fromlist([at, 0, 0, 0, 0])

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
