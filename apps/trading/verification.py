"""Replays a market's whole journal, and compares the result with the stored trades."""

from collections.abc import Iterator
from itertools import zip_longest

from django.db.models.functions import Coalesce

from apps.core.errors import Invalid
from apps.trading import journal
from apps.trading.engine import inputs, prices
from apps.trading.engine.market import Engine
from apps.trading.engine.records import Fill
from apps.trading.models import JournalBatch, PendingChange, Side, Trade

_COMPARED = (
    *("number", "executed_at", "instrument__bond__isin", "first_price", "size"),
    *("buyer__code", "seller__code", "buyer_trader", "seller_trader", "aggressor", "kind", "ccp"),
    *("batch", "buyer_algorithm", "seller_algorithm", "mid_before", "buyer_making", "seller_making"),
)


def _expected(fill: Fill, position: journal.Position) -> tuple[object, ...]:
    return (
        *(fill.number, prices.moment(fill.at), fill.isin, prices.to_decimal(fill.price), fill.size),
        *(fill.buyer, fill.seller, fill.buyer_trader, fill.seller_trader),
        *(Side.BUY if fill.buyer_aggressed else Side.SELL, fill.kind, fill.ccp),
        *(position.batch, fill.buyer_algorithm, fill.seller_algorithm),
        None if fill.mid_before is None else prices.to_decimal(fill.mid_before),
        # Trades of the journal's first format were stored without the flag.
        *((fill.buyer_making, fill.seller_making) if position.format > 1 else (False, False)),
    )


def verify(market: str) -> tuple[int, int]:
    """Returns the batches and trades checked. On a live market, call it in one database snapshot."""
    last = journal.head(market)
    if JournalBatch.objects.filter(market_id=market, number__gt=last).exists():
        raise Invalid(f"{market} journal has batches after its recorded end, batch {last}.")
    position, trades = journal.Position(Engine()), Trade.objects.filter(market_id=market)
    struck: set[int] = set()
    repriced: dict[int, int] = {}

    def fills() -> Iterator[Fill]:
        for output in journal.replay(market, position, last):
            struck.update(output.struck)
            repriced.update(output.repriced)
            yield from output.fills

    stored = trades.annotate(first_price=Coalesce("original_price", "price")).order_by("number")
    for fill, trade in zip_longest(fills(), stored.values_list(*_COMPARED).iterator()):
        if fill is None:
            raise Invalid(f"{market} trade number {trade[0]} is stored, but the journal does not make it.")
        if trade != _expected(fill, position):
            raise Invalid(f"{market} trade number {fill.number} is missing, or differs from the journal.")
    # What the engine has yet to journal counts too.
    pending = PendingChange.objects.filter(market_id=market).order_by("pk")
    for number, waiting in pending.values_list("cancelled_trade__number", "inputs"):
        struck.update([number] if number else [])
        items = journal.unpack(bytes(waiting)) if waiting else ()
        repriced.update({one.number: one.price for one in items if isinstance(one, inputs.TradeRepriced)})
    if disputed := struck ^ set(trades.filter(state=Trade.State.CANCELLED).values_list("number", flat=True)):
        raise Invalid(
            f"{market} trade number {min(disputed)} and the journal disagree on whether it is cancelled."
        )
    changed = trades.filter(original_price__isnull=False).values_list("number", "price")
    if moved := repriced.items() ^ {(number, prices.to_units(price)) for number, price in changed}:
        raise Invalid(f"{market} trade number {min(moved)[0]} and the journal disagree on its agreed price.")
    return last, position.engine.state.last_trade
