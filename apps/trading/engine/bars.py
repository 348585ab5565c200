"""What a firm that is suspended or excluded may not do (EBM 3.5.1 and 7.2.6, FR 2.5)."""

from collections.abc import Iterable

from apps.trading.engine.book import Book, Slot
from apps.trading.engine.checks import Objection
from apps.trading.engine.floor import Floor
from apps.trading.engine.inputs import Listing, Order, Seat


def objection(seat: Seat, listing: Listing, *, quoting: bool = False) -> Objection:
    for bar in seat.bars:
        is_whole = not (bar.classes or bar.isins)
        if (quoting or not bar.quotes_only) and (
            is_whole or listing.instrument_class in bar.classes or listing.isin in bar.isins
        ):
            what = "quote" if bar.quotes_only else "trade"
            where = "on this market" if is_whole else listing.isin
            return (
                f"Your firm is {'excluded' if bar.excluded else 'suspended'}, and may not {what} {where}.",
                bar.article,
            )
    return None


def order(floor: Floor, seat: Seat, listing: Listing, command: Order) -> Objection:
    """An order passes a bar only within what is left of a close-out."""
    barred, state, position = objection(seat, listing), floor.state, (command.isin, command.buys)
    for leave in seat.close_outs if barred else ():
        if barred and (leave.isin, leave.buys) == position:
            waiting = sum(
                one.taker.size
                for one in state.offers.values()
                if one.taker.firm == seat.firm and (one.isin, one.buys) == position
            )
            left = max(leave.size - state.closed_out.get(leave.reference, 0) - waiting, 0)
            return None if command.size <= left else (f"Only {left:,} of your close-out is left.", barred[1])
    return barred


def _clear(floor: Floor, book: Book, seats: list[Seat]) -> None:
    unquoted = {seat.firm for seat in seats if objection(seat, book.listing, quoting=True)}
    barred = {seat.firm for seat in seats if objection(seat, book.listing)}
    quotes = {
        id(side.slots[firm]) for side in (book.bids, book.asks) for firm in unquoted & side.slots.keys()
    }

    def goes(slot: Slot) -> bool:
        return slot.firm in barred or id(slot) in quotes

    for number, offer in list(floor.state.offers.items()):
        if offer.isin == book.listing.isin and offer.dealer in unquoted:
            floor.end_offer(number, "The dealer declined it.")
    floor.clear(book, "Your firm may no longer hold this.", goes)


def enforce(floor: Floor, before: dict[str, Seat], seats: Iterable[Seat]) -> bool:
    """Takes out what newly barred firms may no longer hold. False if there are none."""
    state = floor.state
    live = {leave.reference for seat in state.seats.values() for leave in seat.close_outs}
    state.closed_out = {reference: size for reference, size in state.closed_out.items() if reference in live}
    changed = [seat for seat in seats if seat.bars and seat != before.get(seat.firm)]
    for book in state.books.values() if changed else ():
        _clear(floor, book, changed)
    return bool(changed)
