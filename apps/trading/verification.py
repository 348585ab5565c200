"""Replays a market's whole journal, and compares the result with the stored trades."""

from collections.abc import Iterator
from itertools import zip_longest

from apps.core.errors import Invalid
from apps.trading import journal
from apps.trading.engine import pictures, prices
from apps.trading.engine.events import Fill
from apps.trading.engine.market import Engine
from apps.trading.models import JournalHead, PendingChange, Side, Trade

_COMPARED = (
    *("number", "executed_at", "instrument__bond__isin", "price", "size"),
    *("buyer__code", "seller__code", "buyer_trader", "seller_trader", "aggressor"),
)


def verify(market: str) -> tuple[int, int]:
    """Returns the batches and trades checked. On a live market, call it in one database snapshot."""
    last = JournalHead.objects.filter(market_id=market).values_list("batch", flat=True).first() or 0
    position = journal.Position(Engine())
    # A cancellation that the engine has yet to journal counts too.
    pending = PendingChange.objects.filter(market_id=market, cancelled_trade__isnull=False)
    struck = set(pending.values_list("cancelled_trade__number", flat=True))

    def fills() -> Iterator[Fill]:
        for output in journal.replay(market, position, last):
            struck.update(output.struck)
            yield from output.fills

    stored = Trade.objects.filter(market_id=market).order_by("number").values_list(*_COMPARED).iterator()
    for fill, trade in zip_longest(fills(), stored):
        if fill is None:
            raise Invalid(f"{market} trade number {trade[0]} is stored, but the journal does not make it.")
        if trade != (
            *(fill.number, pictures.moment(fill.at), fill.isin, prices.to_decimal(fill.price), fill.size),
            *(fill.buyer, fill.seller, fill.buyer_trader, fill.seller_trader),
            Side.BUY if fill.buyer_aggressed else Side.SELL,
        ):
            raise Invalid(f"{market} trade number {fill.number} is missing, or differs from the journal.")
    cancelled = Trade.objects.filter(market_id=market, state=Trade.State.CANCELLED)
    if disputed := struck ^ set(cancelled.values_list("number", flat=True)):
        raise Invalid(
            f"{market} trade number {min(disputed)} and the journal disagree on whether it is cancelled."
        )
    return last, position.engine.state.last_trade
