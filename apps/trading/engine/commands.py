"""A dealer's commands: each is answered once, within the firm's throttle."""

from apps.markets.rulebook import MemberRole, Phase
from apps.trading.engine import checks, events, inputs, matching, mid, prices, small_orders
from apps.trading.engine.book import Book
from apps.trading.engine.floor import Floor
from apps.trading.engine.ids import Answer, Archive
from apps.trading.engine.inputs import Quote

_Checked = (
    inputs.Quote
    | inputs.Order
    | inputs.Cancel
    | inputs.CancelAll
    | inputs.MidOrder
    | inputs.CancelMid
    | inputs.Decision
)


def _allowance(floor: Floor, seat: inputs.Seat | None, firm: str) -> tuple[int, int]:
    """The firm's limit, and the millionths of a command that it may send now.

    A second's worth can be saved up.
    """
    limit = floor.rules.throttle
    if seat and seat.throttle:
        limit = min(limit or seat.throttle, seat.throttle)
    left, since = floor.state.allowances.get(firm, (0, 0))
    full = limit * prices.SECOND
    return limit, min(full, left + (floor.state.at - since) * limit) if since else full


def _lowers_risk(floor: Floor, firm: str, command: inputs.Command) -> bool:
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
        return checks.quote(command, book.listing, rules, state.phase, seat)
    if isinstance(command, inputs.Order):
        small = checks.is_small(command, book.listing, rules, state.phase)
        return checks.order(command, book.listing, rules, state.phase, seat) or (
            small_orders.objection(floor, firm) if small else None
        )
    if isinstance(command, inputs.MidOrder):
        return checks.mid_order(command, book, rules, state.phase, seat)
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


def _check_and_carry_out(floor: Floor, message: inputs.Message, command: _Checked) -> None:
    if objection := _objection(floor, message.firm, command):
        floor.tell(message.firm, events.Rejected(command.id, *objection))
        return
    floor.tell(message.firm, events.Accepted(command.id))
    for book in _carry_out(floor, message, command):
        floor.out.changed.add(book.listing.isin)
        if book.mids:
            mid.cross(floor, book)


def answer(floor: Floor, archive: Archive, message: inputs.Message) -> list[Answer]:
    """The usual two-way quote is passed here by a few comparisons. Anything else gets the checks in full."""
    state, rules, firm = floor.state, floor.rules, message.firm
    seat, books, last_seq = state.seats.get(firm), state.books, state.last_seq
    is_usual = (
        seat is not None
        and seat.role is not MemberRole.PRICE_TAKER
        and not (seat.stopped or seat.max_size or seat.price_band or seat.yield_band)
        and state.phase is not Phase.CLOSED
    )
    is_maker = seat is not None and seat.role is MemberRole.MARKET_MAKER
    limit, allowance = _allowance(floor, seat, firm)
    known = state.answered.get(firm)
    if known is None:
        known = state.answered[firm] = {}
    count, answers, step, largest = len(known), [], rules.quote_increment, rules.max_size
    for command in message.commands:
        name = command.id
        if name is not None and (
            earlier := known.get(name) or (archive.buckets and archive.find(firm, name))
        ):
            answers.append(Answer(earlier.first, earlier.last, True))
            continue
        first = last_seq.get(firm, 0) + 1
        is_throttled = limit and allowance < prices.SECOND and not _lowers_risk(floor, firm, command)
        if is_throttled or isinstance(command, inputs.Malformed):
            # Its id stays unused, so that it can be sent again.
            reason = (
                command.reason
                if isinstance(command, inputs.Malformed)
                else f"Your firm has sent more than {limit:,} commands a second."
            )
            floor.tell(
                firm,
                events.Rejected(
                    name, reason, "" if isinstance(command, inputs.Malformed) else rules.articles.controls
                ),
            )
            answers.append(Answer(first, first))
            continue
        if allowance >= prices.SECOND:
            allowance -= prices.SECOND
        if (
            is_usual
            and type(command) is Quote
            and (book := books.get(command.isin)) is not None
            and book.lowest <= (bid := command.bid_price) <= book.highest
            and book.lowest <= (ask := command.ask_price) <= book.highest
            and (ask - bid) * book.bids.sign > 0
            and not (bid % (listing := book.listing).tick or ask % listing.tick)
            and (least := listing.min_size) <= command.bid_size <= largest
            and least <= command.ask_size <= largest
            and not ((command.bid_size - least) % step or (command.ask_size - least) % step)
            and not (book.halted_until or command.bid_hidden or command.ask_hidden)
            and (is_maker or not command.market_making)
        ):
            last_seq[firm] = first
            floor.out.events[firm].append(events.Accepted(command.id, seq=first))
            matching.quote(floor, book, message, command, is_maker and command.market_making is not False)
            floor.out.changed.add(command.isin)
            if book.mids:
                mid.cross(floor, book)
        else:
            _check_and_carry_out(floor, message, command)
        known[command.id] = done = Answer(first, last_seq[firm])
        answers.append(done)
    state.unsealed += len(known) - count
    state.allowances[firm] = (allowance, state.at)
    return answers
