"""The circuit breakers of the MTSAM specification. The trade that trips one stands."""

from collections.abc import Iterator

from apps.markets.rulebook import Phase
from apps.trading.engine import prices, records, yields
from apps.trading.engine.book import Book, Passed
from apps.trading.engine.floor import Floor
from apps.trading.engine.inputs import Composite, Thresholds

HALTED = "The bond is halted by a circuit breaker."
_PER_CENT = 100 * prices.SCALE
_QUIET_AFTER_ALERT = 60 * prices.SECOND
# The kind, the trade's number, whether it measures yield, the figure, what it is set against, and the
# thresholds.
Finding = tuple[str, int, bool, int, int, int, int]


def _reaches(seen: int, against: int, percent: int, move: int) -> bool:
    """Reaching a threshold trips it. Where there are two, both must be reached."""
    distance = abs(seen - against)
    return against != 0 and distance >= move and distance * _PER_CENT >= abs(against) * percent


def _static(book: Book, limits: Thresholds, price: int, number: int) -> Iterator[Finding]:
    reference = book.listing.reference if book.listing.reference is not None else book.previous_average
    if reference is not None and _reaches(price, reference, limits.static_percent, limits.static_move):
        yield (
            "static",
            number,
            book.listing.in_yield,
            price,
            reference,
            limits.static_percent,
            limits.static_move,
        )


def _dynamic(
    book: Book, limits: Thresholds, kind: str, price: int, other: int, number: int
) -> Iterator[Finding]:
    if not book.listing.in_yield:
        if book.pricing is None or not yields.may_differ(book.pricing, price, other, limits.dynamic_move):
            return
        price, other = yields.of(book.pricing, price), yields.of(book.pricing, other)
    if price != 0 and _reaches(price, other, limits.dynamic_percent, limits.dynamic_move):
        yield kind, number, True, price, other, limits.dynamic_percent, limits.dynamic_move


def _findings(floor: Floor, book: Book, limits: Thresholds, price: int, number: int) -> Iterator[Finding]:
    rules, now = floor.rules.breakers, floor.state.at
    if rules is None:
        return
    yield from _static(book, limits, price, number)
    for other, (at, _) in reversed(book.traded.items()):
        if now - at <= rules.deal_window:
            yield from _dynamic(book, limits, "dynamic", price, other, number)
    composite = book.composite
    if composite and now - composite.received_at <= rules.composite_window:
        yield from _dynamic(book, limits, "composite", price, (composite.bid + composite.ask) // 2, number)


def _report(floor: Floor, book: Book, finding: Finding | None) -> bool:
    state, rules = floor.state, floor.rules.breakers
    if finding is None or rules is None:
        return False
    if state.phase is not Phase.OPEN and rules.simulated_before_open:
        if state.at >= book.alerted_until:
            book.alerted_until = state.at + _QUIET_AFTER_ALERT
            floor.out.breaches.append(records.Breach(book.listing.isin, *finding, None))
        return False
    floor.out.breaches.append(records.Breach(book.listing.isin, *finding, state.at + rules.halt))
    return True


def _is_near_the_rest(book: Book, limits: Thresholds, price: int) -> bool:
    """True of nearly every trade in price: it is too close to all else to reach a threshold."""
    listing, pricing = book.listing, book.pricing
    reference = listing.reference if listing.reference is not None else book.previous_average
    if listing.in_yield or (
        reference and abs(price - reference) * _PER_CENT >= reference * limits.static_percent
    ):
        return False
    if pricing is None:
        return True
    others = [price, *book.traded]
    if book.composite:
        others += book.composite.bid, book.composite.ask
    others.sort()
    return not yields.may_differ(pricing, others[0], others[-1], limits.dynamic_move)


def after_trade(floor: Floor, book: Book, price: int, number: int) -> bool:
    """True if the bond must halt."""
    limits, traded = book.listing.thresholds, book.traded
    if limits is None:
        return False
    calm, finding = book.passed.calm, None
    is_new = traded.pop(price, None) is None
    if is_new:
        calm.clear()
    if price not in calm:
        if _is_near_the_rest(book, limits, price):
            calm.add(price)
        else:
            finding = next(_findings(floor, book, limits, price, number), None)
    traded[price] = (floor.state.at, number)
    if is_new and (rules := floor.rules.breakers):
        since = floor.state.at - max(rules.deal_window, rules.composite_window)
        while traded[oldest := next(iter(traded))][0] < since:
            del traded[oldest]
    return finding is not None and _report(floor, book, finding)


def after_composite(floor: Floor, book: Book, composite: Composite) -> None:
    """A composite that follows a trade can trip the breaker too."""
    limits, rules = book.listing.thresholds, floor.rules.breakers
    if (
        limits is None
        or rules is None
        or book.halted_until
        or not book.listing.trading
        or floor.state.phase is Phase.CLOSED
    ):
        return
    mid = (composite.bid + composite.ask) // 2
    findings = (
        finding
        for price, (at, number) in reversed(book.traded.items())
        if abs(composite.received_at - at) <= rules.composite_window
        for finding in _dynamic(book, limits, "composite", price, mid, number)
    )
    if _report(floor, book, next(findings, None)):
        halt(floor, book)


def forget(book: Book, number: int) -> None:
    """A cancelled trade is no measure for later ones."""
    book.traded = {price: last for price, last in book.traded.items() if last[1] != number}


def reprice(book: Book, number: int, price: int) -> None:
    earlier, book.traded = book.traded, {}
    book.passed.calm.clear()
    for old, last in earlier.items():
        corrected = price if last[1] == number else old
        book.traded.pop(corrected, None)
        book.traded[corrected] = last


def halt(floor: Floor, book: Book) -> None:
    rules, isin = floor.rules.breakers, book.listing.isin
    assert rules is not None
    book.halted_until = floor.state.halted[isin] = floor.state.at + rules.halt
    # The same trades must not halt it again once it resumes.
    book.traded.clear()
    book.passed = Passed()
    floor.wake_at(book.halted_until)
    floor.clear(book, HALTED)
    floor.out.changed.add(isin)


def resume(floor: Floor, isin: str) -> None:
    if floor.state.halted.pop(isin, None):
        floor.state.books[isin].halted_until = 0
        floor.out.changed.add(isin)
