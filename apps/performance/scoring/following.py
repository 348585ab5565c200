"""Follows the journal through the engine, since only the engine knows what was accepted, hit or withdrawn."""

from array import array
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from msgspec import Struct, field

from apps.markets.rulebook import MemberRole, Phase
from apps.performance.scoring.tally import LOG_LENGTH
from apps.trading.engine import inputs
from apps.trading.engine.book import Book
from apps.trading.engine.market import Engine
from apps.trading.engine.prices import SECOND

# Takes a firm, an ISIN and a log of quotes, as `Tally.add` does.
Drain = Callable[[str, str, Iterable[int]], None]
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


class _Place(Struct, gc=False):
    """One firm in one bond. It has its book and slots only while it stands on both sides."""

    log: "array[int]"
    book: Book | None = None
    bid: Any = None
    ask: Any = None


class Follower:
    """Its engine serves scoring alone: the events, the ids and who sent a quote are not kept."""

    def __init__(self, engine: Engine, watch: Watch, drain: Drain, log_length: int = LOG_LENGTH) -> None:
        self.engine, self.watch, self.drain, self.log_length = engine, watch, drain, log_length
        self._places: dict[str, dict[str, _Place]] = defaultdict(dict)
        for isin, book in engine.state.books.items():
            for firm in book.bids.slots.keys() & book.asks.slots.keys():
                self._places[firm][isin] = _Place(
                    array("q"), book, book.bids.slots[firm], book.asks.slots[firm]
                )

    def finish(self) -> None:
        for firm, places in self._places.items():
            for isin, place in places.items():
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
        """Nearly every command replaces a two-way quote and crosses nothing, so that is done here in place.

        The conditions are those of `engine/intake.py`, and a property test compares the two.
        """
        firm, session, desk = message.firm, message.session, self.engine.desk(message.firm)
        places, longest, edits = self._places[firm], self.log_length, 0
        if desk.allowance_at != at:
            desk.save_up(at)
        cost, bid_turn, ask_turn = SECOND if desk.throttle else 0, 0, 0
        for one in message.commands:
            if type(one) is inputs.Quote:
                edits += 1
                bid, ask, bid_size, ask_size = one.bid_price, one.ask_price, one.bid_size, one.ask_size
                if (
                    desk.allowance >= cost
                    and desk.quotes_plainly
                    and (place := places.get(one.isin)) is not None
                    and (book := place.book) is not None
                    and bid in (passed := book.passed).prices
                    and ask in passed.prices
                    and bid_size in passed.quote_sizes
                    and ask_size in passed.quote_sizes
                    and not (one.bid_hidden or one.ask_hidden or book.mids)
                    and (desk.is_maker or not one.market_making)
                    and (bid_rank := bid * (bids := book.bids).sign)
                    + (ask_rank := ask * (asks := book.asks).sign)
                    < 0
                    and bid_rank + asks.ceiling < 0
                    and ask_rank + bids.ceiling < 0
                ):
                    desk.allowance -= cost
                    # No other firm comes between these quotes, so they can share a place in time.
                    if not bid_turn:
                        bid_turn, ask_turn = self.engine.next_priority(), self.engine.next_priority()
                    buys, sells, log = place.bid, place.ask, place.log
                    if buys.price != bid or bid_size > buys.size:
                        buys.price, buys.priority = bid, bid_turn
                    if sells.price != ask or ask_size > sells.size:
                        sells.price, sells.priority = ask, ask_turn
                    buys.size = buys.peak = bid_size
                    sells.size = sells.peak = ask_size
                    buys.hidden = sells.hidden = 0
                    buys.session = sells.session = session
                    if bid_rank > bids.ceiling:
                        bids.ceiling = bid_rank
                    if ask_rank > asks.ceiling:
                        asks.ceiling = ask_rank
                    log.fromlist([at, bid, bid_size, ask, ask_size])
                    if len(log) > longest:
                        self.drain(firm, one.isin, log)
                        del log[:]
                    continue
            self._carry_out(inputs.Message(firm, None, [one], session), at)
            bid_turn = 0
        self.watch.edits[firm] = self.watch.edits.get(firm, 0) + edits

    def _carry_out(self, item: inputs.Input, at: int) -> None:
        engine = self.engine
        halted = set(engine.state.halted)
        engine.apply(item, at)
        output = engine.take_output()
        command = item.commands[0] if type(item) is inputs.Message else item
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
        bid, ask, places = book.bids.slots.get(firm), book.asks.slots.get(firm), self._places[firm]
        if bid is not None and ask is not None:
            place = places.get(isin) or places.setdefault(isin, _Place(array("q")))
            place.book, place.bid, place.ask = book, bid, ask
            place.log.fromlist([at, bid.price, bid.size, ask.price, ask.size])
        elif isin in places and (place := places[isin]).book is not None:
            place.book = None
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
