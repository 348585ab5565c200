"""Follows the journal through the engine, since only the engine knows what was accepted, hit or withdrawn."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence

from msgspec import Struct, field

from apps.markets.rulebook import MemberRole
from apps.trading.engine import inputs
from apps.trading.engine.market import Engine
from apps.trading.engine.prices import SECOND

# Firm, ISIN, time, bid, its size, offer, its size. A side with no size is absent.
Put = Callable[[str, str, int, int, int, int, int], None]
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
    first_batch_at: int | None = None


def _note(turns: dict[str, list[int]], name: str, holds: bool, at: int) -> None:
    if holds != len(turns.get(name, ())) % 2:
        turns.setdefault(name, []).append(at)


class Follower:
    """Its engine serves scoring alone: the events, the ids and who sent a quote are not kept."""

    def __init__(self, engine: Engine, watch: Watch, put: Put) -> None:
        self.engine, self.watch, self.put = engine, watch, put
        # Who has both sides in each bond, as far as `put` knows.
        self._quoting = defaultdict(
            set,
            {
                isin: book.bids.slots.keys() & book.asks.slots.keys()
                for isin, book in engine.state.books.items()
            },
        )

    def begin(self, at: int) -> None:
        """Takes bonds and makers as the day before left them. Its quotes went at its close."""
        self._note_standing(self.engine.state.books, at)
        self._quoting.clear()

    def apply(self, items: Sequence[inputs.Input], at: int) -> None:
        state = self.engine.state
        if self.watch.first_batch_at is None:
            self.watch.first_batch_at = at
        if at != state.at:
            self._carry_out(inputs.Tick(), at)
        for item in items:
            if type(item) is inputs.Message:
                self._follow(item, at)
            else:
                self._carry_out(item, at)

    def _follow(self, message: inputs.Message, at: int) -> None:
        """Nearly every command replaces a two-way quote and crosses nothing, so that is done here in place.

        The conditions are those of `engine/intake.py`, and a property test compares the two.
        """
        firm, state, put = message.firm, self.engine.state, self.put
        desk, books, session, edits = self.engine.desk(firm), state.books, message.session, 0
        if desk.allowance_at != at:
            desk.save_up(at)
        cost = SECOND if desk.throttle else 0
        for one in message.commands:
            if type(one) is inputs.Quote:
                edits += 1
                isin, bid, ask, bid_size, ask_size = (
                    one.isin,
                    one.bid_price,
                    one.ask_price,
                    one.bid_size,
                    one.ask_size,
                )
                if (
                    desk.allowance >= cost
                    and desk.quotes_plainly
                    and (book := books.get(isin)) is not None
                    and (buys := (bids := book.bids).slots.get(firm)) is not None
                    and (sells := (asks := book.asks).slots.get(firm)) is not None
                    and bid in (passed := book.passed).prices
                    and ask in passed.prices
                    and bid_size in passed.quote_sizes
                    and ask_size in passed.quote_sizes
                    and not (one.bid_hidden or one.ask_hidden or book.mids)
                    and (desk.is_maker or not one.market_making)
                    and (bid_rank := bid * bids.sign) + (ask_rank := ask * asks.sign) < 0
                    and bid_rank + asks.ceiling < 0
                    and ask_rank + bids.ceiling < 0
                ):
                    desk.allowance -= cost
                    place = state.last_priority = state.last_priority + 2
                    if buys.price != bid or bid_size > buys.size:
                        buys.price, buys.priority = bid, place - 1
                    if sells.price != ask or ask_size > sells.size:
                        sells.price, sells.priority = ask, place
                    buys.size = buys.peak = bid_size
                    sells.size = sells.peak = ask_size
                    buys.hidden = sells.hidden = 0
                    buys.session = sells.session = session
                    if bid_rank > bids.ceiling:
                        bids.ceiling = bid_rank
                    if ask_rank > asks.ceiling:
                        asks.ceiling = ask_rank
                    put(firm, isin, at, bid, bid_size, ask, ask_size)
                    continue
            self._carry_out(inputs.Message(firm, None, [one], session), at)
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
                for firm in self._quoting[isin] | engine.state.books[isin].bids.slots.keys():
                    self._read(firm, isin, at)

    def _read(self, firm: str, isin: str, at: int) -> None:
        if (book := self.engine.state.books.get(isin)) is None:
            return
        bid, ask = book.bids.slots.get(firm), book.asks.slots.get(firm)
        if bid is not None and ask is not None:
            self.put(firm, isin, at, bid.price, bid.size, ask.price, ask.size)
            self._quoting[isin].add(firm)
        elif firm in self._quoting[isin]:
            self.put(firm, isin, at, 0, 0, 0, 0)
            self._quoting[isin].remove(firm)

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
