"""With no journal to replay, each trade is compared with the quote or the order that made it."""

from collections.abc import Iterator

from django.db.models import Prefetch

from apps.core.errors import Invalid
from apps.rfq.models import ExecutableOrder, Leg, Quote
from apps.trading.models import Side, Trade


def _agreed(market: str) -> Iterator[tuple[Trade, tuple[object, ...]]]:
    winners = Prefetch("rfq__quotes", Quote.objects.filter(status=Quote.Status.TRADED))
    legs = Leg.objects.filter(rfq__market=market).exclude(trade=None).select_related("rfq", "trade")
    for leg in legs.prefetch_related(winners).iterator(2_000):
        for quote in leg.rfq.quotes.all():
            if leg.number in quote.legs and leg.trade:
                price = quote.prices[quote.legs.index(leg.number)]
                yield (
                    leg.trade,
                    (leg.instrument_id, leg.side, leg.rfq.firm_id, quote.dealer_id, price, leg.size),
                )
    orders = ExecutableOrder.objects.filter(market=market).exclude(trade=None).select_related("trade")
    for order in orders.iterator():
        if trade := order.trade:
            size = min(max(trade.size, order.min_size), order.size)
            yield trade, (order.instrument_id, order.side, order.firm_id, order.dealer_id, order.price, size)


def verify(market: str) -> int:
    """Returns how many trades it checked. On a live market, call it in one database snapshot."""
    matched = set()
    for trade, agreed in _agreed(market):
        parties = (trade.buyer_id, trade.seller_id)[:: 1 if trade.aggressor == Side.BUY else -1]
        if (trade.instrument_id, trade.aggressor, *parties, trade.price, trade.size) != agreed:
            raise Invalid(f"{market} trade number {trade.number} differs from its quote or order.")
        matched.add(trade.number)
    numbers = Trade.objects.filter(market=market).order_by("number").values_list("number", flat=True)
    for expected, number in enumerate(numbers.iterator(), start=1):
        if number != expected:
            raise Invalid(f"{market} trade number {expected} is missing.")
        if number not in matched:
            raise Invalid(f"{market} trade number {number} is stored, but no quote or order made it.")
    return len(matched)
