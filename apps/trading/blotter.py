"""The latest trades that a reader may see, as the trading screen lists them."""

from dataclasses import dataclass
from decimal import ROUND_HALF_UP, Decimal

from apps.accounts.models import Organisation
from apps.core import registry
from apps.core.actors import Actor
from apps.trading import follow_ups
from apps.trading.models import Trade
from apps.trading.models.trade import Side

_ROWS = 30


@dataclass(frozen=True)
class Row:
    trade: Trade
    url: str | None
    side: Side | None
    price: str
    yield_percent: str
    # None where the CCP keeps that party anonymous.
    buyer: Organisation | None
    seller: Organisation | None
    follow_ups: list[follow_ups.FollowUp]
    counterparty: Organisation | None


def _derived(figure: Decimal | None) -> str:
    return "" if figure is None else f"{figure.quantize(Decimal('0.001'), ROUND_HALF_UP):f}"


def rows(market: str, reader: Actor, search: str = "") -> list[Row]:
    resource = registry.resource_of(Trade)
    records = resource.find(resource.records(reader), search, reader)
    trades = list(records.filter(market_id=market).order_by("-pk")[:_ROWS])
    links = follow_ups.of(trades, reader)
    return [
        Row(
            trade=trade,
            url=registry.url_of(trade, reader),
            side=trade.side_of(reader.organisation_id),
            price=_derived(trade.clean_price) if trade.instrument.in_yield else trade.spoken_price,
            yield_percent=trade.shown_price if trade.instrument.in_yield else _derived(trade.yield_percent),
            buyer=trade.party(Side.BUY, reader),
            seller=trade.party(Side.SELL, reader),
            counterparty=trade.counterparty(reader),
            follow_ups=links[trade.pk],
        )
        for trade in trades
    ]
