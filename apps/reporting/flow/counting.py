"""RTS 9's count of each firm's orders and transactions in each bond."""

from collections import defaultdict
from fractions import Fraction

from msgspec import Struct

from apps.reporting.flow import orders
from apps.trading.engine import records


class Count(Struct):
    orders: int = 0
    order_volume: int = 0
    transactions: int = 0
    traded_volume: int = 0
    rejected: int = 0

    @property
    def ratios(self) -> tuple[Fraction, Fraction] | None:
        """Article 3: by number, and by volume."""
        if not self.transactions:
            return None
        return Fraction(self.orders, self.transactions) - 1, Fraction(
            self.order_volume, self.traded_volume
        ) - 1


class Counter(orders.Watcher):
    """The Annex: a change is a cancellation and a new order.

    What the market does to an order is not counted.
    """

    def __init__(self) -> None:
        self.counts: dict[tuple[str, str], Count] = defaultdict(Count)

    def order(self, event: str, order: orders.Order, fill: records.Fill | None) -> None:
        count = self.counts[order.firm, order.isin]
        if fill:
            count.transactions += 1
            count.traded_volume += fill.size
        elif event == orders.REJECTED:
            count.rejected += 1
        if event in (orders.NEW, orders.REPLACED):
            count.orders += 1
            count.order_volume += order.size
        is_killed = event == orders.EXPIRED and order.validity != orders.FOR_THE_DAY
        if is_killed or event in (orders.REPLACED, orders.CANCELLED):
            count.orders += 1
            count.order_volume += self.flow.replaced[1]
