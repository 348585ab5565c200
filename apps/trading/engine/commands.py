"""A dealer's command, checked in full and carried out."""

from apps.markets.rulebook import MemberRole
from apps.trading.engine import bars, checks, events, inputs, matching, mid, small_orders
from apps.trading.engine.book import Book, Passed
from apps.trading.engine.floor import Floor

_MOST_PASSED = 500
_Checked = (
    inputs.Quote
    | inputs.Order
    | inputs.Cancel
    | inputs.CancelAll
    | inputs.MidOrder
    | inputs.CancelMid
    | inputs.Decision
)


def lowers_risk(floor: Floor, firm: str, command: inputs.Command) -> bool:
    """Such a command passes the throttle. There can be no more of them than the firm has had accepted."""
    books = floor.state.books
    if isinstance(command, inputs.CancelMid):
        return mid.waiting(books.get(command.isin), firm, command.order) is not None
    if isinstance(command, inputs.Cancel):
        return command.isin in books and firm in books[command.isin].firms()
    if not isinstance(command, inputs.CancelAll):
        return False
    return any(offer.taker.firm == firm for offer in floor.state.offers.values()) or any(
        firm in book.bids.slots or firm in book.asks.slots or any(one.slot.firm == firm for one in book.mids)
        for book in books.values()
    )


def _objection(floor: Floor, firm: str, command: _Checked) -> checks.Objection:
    state, rules = floor.state, floor.rules
    seat = state.seats.get(firm)
    if objection := checks.access(seat, rules):
        return objection
    assert seat is not None
    if isinstance(command, inputs.CancelAll):
        return None
    if isinstance(command, inputs.Decision):
        offer = state.offers.get(command.offer)
        known = offer is not None and offer.dealer == firm
        return (
            None
            if known
            else (f"No small order {command.offer} is waiting for your firm.", rules.articles.small_orders)
        )
    book = state.books.get(command.isin)
    if objection := checks.bond(command.isin, book, rules):
        return objection
    assert book is not None
    if isinstance(command, inputs.Quote):
        return bars.objection(seat, book.listing, quoting=True) or checks.quote(
            command, book.listing, rules, state.phase, seat
        )
    if isinstance(command, inputs.Order):
        small = checks.is_small(command, book.listing, rules, state.phase)
        return (
            bars.order(floor, seat, book.listing, command)
            or checks.order(command, book.listing, rules, state.phase, seat)
            or (small_orders.objection(floor, firm) if small else None)
        )
    if isinstance(command, inputs.MidOrder):
        return bars.objection(seat, book.listing) or checks.mid_order(command, book, rules, state.phase, seat)
    if isinstance(command, inputs.CancelMid) and not mid.waiting(book, firm, command.order):
        return "Your firm has no mid-price order with that id waiting in this bond.", rules.articles.mid
    return None


def _carry_out(floor: Floor, message: inputs.Message, command: _Checked) -> list[Book]:
    """Gives the books that it may have changed."""
    state, firm = floor.state, message.firm
    if isinstance(command, inputs.CancelAll):
        busy = [
            book
            for book in state.books.values()
            if book.bids.slots or book.asks.slots or book.mids or state.offers
        ]
        for book in busy:
            floor.clear(book, "Your firm cancelled everything.", lambda slot: slot.firm == firm)
        return [book for book in busy if book.listing.isin in floor.out.changed]
    if isinstance(command, inputs.Decision):
        return [small_orders.decide(floor, message, command)]
    book = state.books[command.isin]
    if isinstance(command, inputs.Quote):
        two_way = (
            bool(command.bid_size and command.ask_size) and state.seats[firm].role is MemberRole.MARKET_MAKER
        )
        matching.quote(
            floor, book, message, command, two_way if command.market_making is None else command.market_making
        )
    elif isinstance(command, inputs.Order):
        small = checks.is_small(command, book.listing, floor.rules, state.phase)
        (small_orders.offer if small else matching.order)(floor, book, message, command)
    elif isinstance(command, inputs.MidOrder):
        mid.order(floor, book, message, command)
    elif isinstance(command, inputs.CancelMid):
        gone = mid.waiting(book, firm, command.order)
        book.mids = [one for one in book.mids if one is not gone]
    else:
        book.remove(firm)
    return [book]


def _remember(floor: Floor, command: _Checked) -> None:
    """What passes one firm's controls passes the market's."""
    if not isinstance(command, inputs.Quote | inputs.Order):
        return
    book = floor.state.books[command.isin]
    if len(book.passed.prices) + len(book.passed.quote_sizes) + len(book.passed.order_sizes) > _MOST_PASSED:
        book.passed = Passed()
    if isinstance(command, inputs.Quote):
        for price, size in ((command.bid_price, command.bid_size), (command.ask_price, command.ask_size)):
            if size:
                book.passed.prices.add(price)
                book.passed.quote_sizes.add(size)
    elif not checks.is_small(command, book.listing, floor.rules, floor.state.phase):
        book.passed.prices.add(command.price)
        book.passed.order_sizes.add(command.size)


def check_and_carry_out(floor: Floor, message: inputs.Message, command: _Checked) -> None:
    if objection := _objection(floor, message.firm, command):
        floor.tell(message.firm, events.Rejected(command.id, *objection))
        return
    floor.tell(message.firm, events.Accepted(command.id))
    _remember(floor, command)
    for book in _carry_out(floor, message, command):
        floor.out.changed.add(book.listing.isin)
        if book.mids:
            mid.cross(floor, book)
