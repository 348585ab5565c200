"""Quotes and orders in the order book, by price and then time. A trade is at the resting price."""

from apps.markets.rulebook import Phase
from apps.trading.engine import breakers, events, inputs
from apps.trading.engine.book import Book, Side, Slot
from apps.trading.engine.floor import Floor

LEFTOVER = "What was left of it is under the minimum size."
# A resting slot, the size that trades, what it then shows and hides, and whether it was refilled.
Step = tuple[Slot, int, int, int, bool]


def _plan(book: Book, wanted: int, reached: list[Slot]) -> list[Step]:
    """The fills that a taker would get. Nothing changes, so that fill-or-kill can look first."""
    steps: list[Step] = []
    for slot in reached:
        if wanted < book.min_fill:
            return steps
        if slot.hidden:
            return steps + _plan_with_refills(book, wanted, reached[len(steps) :])
        size = wanted if wanted < slot.size else slot.size
        wanted -= size
        steps.append((slot, size, slot.size - size, 0, False))
    return steps


def _plan_with_refills(book: Book, wanted: int, reached: list[Slot]) -> list[Step]:
    steps, place = [], 0
    queue = [(slot, slot.size, slot.hidden) for slot in reached]
    while place < len(queue) and wanted >= book.min_fill:
        slot, shown, hidden = queue[place]
        place += 1
        size = min(wanted, shown)
        wanted -= size
        shown -= size
        refilled = hidden > 0 and shown < book.min_rest <= shown + hidden
        if refilled:
            # Hidden size refills at the back of its price.
            shown, hidden = min(slot.peak, shown + hidden), max(shown + hidden - slot.peak, 0)
            back = place
            while back < len(queue) and queue[back][0].price == slot.price:
                back += 1
            queue.insert(back, (slot, shown, hidden))
        steps.append((slot, size, shown, hidden, refilled))
    return steps


def _drop_leftover(floor: Floor, book: Book, side: Side, slot: Slot) -> None:
    if slot.size + slot.hidden:
        floor.tell(
            slot.firm, events.Withdrawn(book.listing.isin, LEFTOVER, "bid" if side is book.bids else "ask")
        )


def _take(floor: Floor, book: Book, taker: Slot, buys: bool, mid: int | None, *, whole: bool = False) -> bool:
    """Trades what it can of `taker.size`. True if a circuit breaker must now halt the bond."""
    side = book.asks if buys else book.bids
    steps = _plan(book, taker.size, side.within(taker.price, taker.firm))
    if not steps or (whole and sum(step[1] for step in steps) < taker.size):
        return False
    halts = False
    for resting, size, shown, hidden, refilled in steps:
        taker.size -= size
        resting.size, resting.hidden = shown, hidden
        number = floor.trade(book, taker, resting, buys, resting.price, size, "book", mid)
        if refilled:
            resting.priority = floor.next_priority()
        elif shown < book.min_rest:
            del side.slots[resting.firm]
            _drop_leftover(floor, book, side, resting)
        if book.listing.thresholds and not halts:
            halts = breakers.after_trade(floor, book, resting.price, number)
        # Fill-or-kill is all or nothing, so it finishes before the halt.
        if halts and not whole:
            break
    return halts


def _enter(floor: Floor, book: Book, side: Side, slot: Slot, mid: int | None) -> bool:
    """One side of a quote.

    It trades with all its size, hidden or not, and the rest waits. True as for `_take`.
    """
    whole, halts = slot.size + slot.hidden, False
    # Annex C: quotes match each other only in the open phase.
    if floor.state.phase is Phase.OPEN:
        shown, slot.size = slot.size, whole
        halts = _take(floor, book, slot, side is book.bids, mid)
        left = slot.size
        slot.size = shown if left == whole else min(slot.peak, left) if slot.hidden else left
        slot.hidden = left - slot.size
    if slot.size >= book.min_rest:
        side.put(slot)
    else:
        _drop_leftover(floor, book, side, slot)
    return halts


def quote(floor: Floor, book: Book, message: inputs.Message, command: inputs.Quote, making: bool) -> None:
    """Replaces both sides.

    One keeps its place if its price is the same and it shows no more than was left.
    """
    state, firm, bids, asks, halts = floor.state, message.firm, book.bids, book.asks, False
    bid, ask = command.bid_price, command.ask_price
    may_cross = (command.bid_size and asks.ceiling >= bid * asks.sign) or (
        command.ask_size and bids.ceiling >= ask * bids.sign
    )
    mid = floor.mid_before(book) if may_cross else None
    for side, price, size, hidden in (
        (bids, bid, command.bid_size, command.bid_hidden),
        (asks, ask, command.ask_size, command.ask_hidden),
    ):
        old = side.slots.pop(firm, None)
        if not size:
            continue
        if old is not None and old.price == price and size <= old.size:
            priority = old.priority
        else:
            priority = state.last_priority = state.last_priority + 1
        slot = Slot(
            firm,
            message.trader,
            command.id,
            price,
            size,
            priority,
            command.algorithm,
            message.session,
            making,
            hidden,
            size,
        )
        if may_cross and not halts:
            halts = _enter(floor, book, side, slot, mid)
        else:
            side.put(slot)
    if halts:
        breakers.halt(floor, book)


def order(floor: Floor, book: Book, message: inputs.Message, command: inputs.Order) -> None:
    taker = Slot(message.firm, message.trader, command.id, command.price, command.size, 0, command.algorithm)
    halts = _take(floor, book, taker, command.buys, floor.mid_before(book), whole=command.fill_or_kill)
    if taker.size:
        floor.tell(message.firm, events.Expired(command.id, command.isin, taker.size))
    if halts:
        breakers.halt(floor, book)


def uncross(floor: Floor, book: Book) -> None:
    """Crossed quotes match as if they were entered again in time order."""
    waiting = [(side, slot) for side in (book.bids, book.asks) for slot in side.slots.values()]
    book.bids.slots.clear()
    book.asks.slots.clear()
    halts = False
    for side, slot in sorted(waiting, key=lambda entry: entry[1].priority):
        # Or hidden size that refills meanwhile would fall behind quotes that are not yet entered.
        slot.priority = floor.next_priority()
        if halts:
            side.put(slot)
        else:
            halts = _enter(floor, book, side, slot, floor.mid_before(book))
    if halts:
        breakers.halt(floor, book)


def refill_or_drop(floor: Floor, book: Book) -> None:
    """For the sides that show too little, after a small order or a rise in the minimum."""
    for side in (book.bids, book.asks):
        short = [slot for slot in side.slots.values() if slot.size < book.min_rest]
        for slot in sorted(short, key=lambda slot: slot.priority):
            whole = slot.size + slot.hidden
            if (shown := min(slot.peak, whole)) >= book.min_rest:
                slot.size, slot.hidden, slot.priority = shown, whole - shown, floor.next_priority()
            else:
                _drop_leftover(floor, book, side, side.slots.pop(slot.firm))
