"""The best bid-offer spreads that the MTSAM cancellation test averages."""

from apps.markets.rulebook import Phase
from apps.trading.engine import records
from apps.trading.engine.book import Book
from apps.trading.engine.floor import Floor

_MILLISECOND, _UNIT = 1_000, 100
# Wider than any market: 1,000 points.
_WIDEST = 10**11


def _accrue(book: Book, until: int) -> None:
    elapsed = until // _MILLISECOND - book.spread_since // _MILLISECOND
    if book.spread is not None and elapsed > 0:
        book.spread_time += elapsed
        book.spread_sum += book.spread // _UNIT * elapsed
    book.spread_since = until


def note(floor: Floor) -> None:
    """Before time moves on, for the books that changed.

    Only time with both sides in the open phase counts.
    """
    state = floor.state
    for isin in state.moved:
        book = state.books[isin]
        _accrue(book, min(state.at, state.closes_at or state.at))
        best = book.best() if state.phase is Phase.OPEN else None
        book.spread = min(abs(best[1] - best[0]), _WIDEST) if best else None
    state.moved.clear()


def snapshot(floor: Floor) -> None:
    state = floor.state
    state.snapshot_at = 0
    floor.out.spreads += [
        records.Spread(isin, state.day, True, book.spread)
        for isin, book in state.books.items()
        if book.spread is not None
    ]


def close(floor: Floor, book: Book) -> None:
    state = floor.state
    _accrue(book, min(state.at, state.closes_at or state.at))
    if book.spread_time:
        floor.out.spreads.append(
            records.Spread(book.listing.isin, state.day, False, book.spread_sum * _UNIT // book.spread_time)
        )
    book.spread, book.spread_time, book.spread_sum = None, 0, 0
