"""Why a quote or an order may not enter the book. Each check gives a reason and its article, or None."""

from apps.markets.rulebook import Phase
from apps.trading.engine import prices
from apps.trading.engine.inputs import Listing, Order, Quote, Rules

Objection = tuple[str, str] | None


def _terms(
    price: int, size: int, listing: Listing, rules: Rules, minimum: int, increment: int, article: str
) -> Objection:
    controls = rules.articles.controls
    if size < minimum:
        return f"The size, {size:,}, is under this bond's minimum of {minimum:,}.", article
    if (size - minimum) % increment:
        return f"The size, {size:,}, is not {minimum:,} plus whole steps of {increment:,}.", article
    if size > rules.max_size:
        return f"The size, {size:,}, is over the limit of {rules.max_size:,}.", controls
    if price % listing.tick:
        tick = prices.text(listing.tick, listing.decimals)
        return f"{prices.text(price, listing.decimals)} is not a multiple of the tick, {tick}.", article
    if price <= 0 and not listing.in_yield:
        return "A price must be above zero.", article
    reference = listing.reference
    if reference is None:
        return None
    if listing.in_yield:
        if abs(price - reference) <= rules.yield_band_points * prices.SCALE:
            return None
        band = f"{rules.yield_band_points} points from the reference yield"
    else:
        if abs(price - reference) * 100 <= reference * rules.price_band_percent:
            return None
        band = f"{rules.price_band_percent}% from the reference price"
    shown, centre = (prices.text(figure, listing.decimals) for figure in (price, reference))
    return f"{shown} is more than {band}, {centre}.", controls


def quote(command: Quote, listing: Listing, rules: Rules, phase: Phase) -> Objection:
    """FR 5.5."""
    article = rules.articles.quotes
    if phase is Phase.CLOSED:
        return "The market is closed.", rules.articles.hours
    for price, size in ((command.bid_price, command.bid_size), (command.ask_price, command.ask_size)):
        if size and (
            objection := _terms(price, size, listing, rules, listing.min_size, rules.quote_increment, article)
        ):
            return objection
    if command.bid_size and command.ask_size:
        if listing.in_yield and command.bid_price <= command.ask_price:
            return "In yield, the bid must be above the offer.", article
        if not listing.in_yield and command.bid_price >= command.ask_price:
            return "The bid must be below the offer.", article
    return None


def order(command: Order, listing: Listing, rules: Rules, phase: Phase) -> Objection:
    """FR 5.6."""
    if phase is Phase.CLOSED:
        return "The market is closed.", rules.articles.hours
    if phase is Phase.PRE_OPENING:
        return "Only quotes are taken during the pre-opening.", rules.articles.hours
    minimum = listing.min_order_size or listing.min_size
    return _terms(
        command.price, command.size, listing, rules, minimum, rules.order_increment, rules.articles.orders
    )
