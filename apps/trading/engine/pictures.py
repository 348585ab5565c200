"""A book as it is shown (FR 5.11): depth and the day's figures for all, and each quote for its owner."""

from datetime import UTC, datetime, timedelta
from typing import Any

from apps.markets.rulebook import Phase
from apps.trading.engine import prices
from apps.trading.engine.book import Book, Side
from apps.trading.engine.market import State

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
MICROSECOND = timedelta(microseconds=1)
_TAPE_LENGTH = 8


def moment(at: int) -> datetime:
    return EPOCH + at * MICROSECOND


def _level(book: Book, price: int, size: int) -> dict[str, Any]:
    return {"price": prices.text(price, book.listing.decimals), "size": size}


def public(state: State, book: Book) -> dict[str, Any]:
    assert state.rules is not None
    listing, tape = book.listing, book.tape
    # Annex C: before the pre-market, a firm sees only its own quotes.
    count = 0 if state.phase is Phase.PRE_OPENING else state.rules.depth_levels
    trades = [
        {**_level(book, one.price, one.size), "at": moment(one.at).isoformat()}
        for one in reversed(tape.prints[-_TAPE_LENGTH:])
    ]

    def shown(price: int | None) -> str | None:
        return None if price is None else prices.text(price, listing.decimals)

    average = prices.average(int(tape.value), tape.volume, listing.decimals + 2) if trades else None
    return {
        "type": "book",
        "isin": listing.isin,
        "name": listing.name,
        "maturity": listing.maturity.isoformat(),
        "trading": listing.trading,
        "suspended": listing.suspended,
        "quoted_in": "yield" if listing.in_yield else "price",
        "tick": shown(listing.tick),
        "min_size": listing.min_size,
        "min_order_size": listing.min_order_size or listing.min_size,
        "grey_market": listing.grey_market,
        "reference_price": shown(listing.reference),
        "bids": [_level(book, *level) for level in book.bids.levels(count)],
        "asks": [_level(book, *level) for level in book.asks.levels(count)],
        "last": trades[0] if trades else None,
        "high": shown(tape.high if trades else None),
        "low": shown(tape.low if trades else None),
        "average": None if average is None else prices.text(average, listing.decimals + 2),
        "volume": tape.volume,
        "trades": trades,
    }


def own(book: Book, firm: str) -> dict[str, Any]:
    def left(side: Side) -> dict[str, Any] | None:
        slot = side.slots.get(firm)
        return _level(book, slot.price, slot.size) if slot else None

    return {"bid": left(book.bids), "ask": left(book.asks)}
