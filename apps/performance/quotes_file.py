"""A day's quotes and bonds, as the two files that `mtsoffice score` takes."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from decimal import Decimal

from apps.markets import hours
from apps.performance import reading
from apps.performance.models import ScoringDay
from apps.performance.sheet import Sheet
from apps.trading import journal
from apps.trading.engine import prices

QUOTES = ("time", "firm", "isin", "bid", "bid_size", "ask", "ask_size")
INSTRUMENTS = (
    "isin",
    "name",
    "class",
    "coupon",
    "issue_date",
    "first_coupon",
    "frequency",
    "maturity",
    "category",
    "tick",
)


def _price(units: int) -> Decimal:
    return Decimal(prices.text(units, 2))


class Export:
    """Of the makers whose spreads enter each bond's limit."""

    def __init__(self, day: ScoringDay) -> None:
        self.day, self.sheet = day, Sheet(day)
        self.firms: dict[str, dict[str, None]] = {}
        self.categories = {}
        for bond in self.sheet.bonds():
            if duties := {firm: duty for firm, duty in bond.duties.items() if duty.kind != "extra"}:
                self.firms[bond.bond.isin] = dict.fromkeys(duties)
                self.categories[bond.bond.isin] = next(iter(duties.values())).category

    def instruments(self) -> Iterator[Sequence[object]]:
        for isin, category in self.categories.items():
            one = self.sheet.instruments[isin]
            bond = one.bond
            terms = (bond.coupon, bond.issue_date, bond.first_coupon, bond.frequency, bond.maturity)
            yield isin, bond.name, one.instrument_class, *terms, category, Decimal(self.sheet.ticks[isin])

    def quotes(self) -> Iterator[Sequence[object]]:
        """Each row is a quote as it stood in the book, after any trade."""
        day, zone, visible = self.day, hours.zone(self.day.rules.hours), self.sheet.window.visible
        rows: list[Sequence[object]] = []
        times: dict[int, datetime] = {}

        def put(firm: str, isin: str, log: Iterable[int]) -> None:
            at, bid, bid_size, ask, ask_size = log
            if firm in self.firms.get(isin, ()):
                if at not in times:
                    times.clear()
                    times[at] = prices.moment(max(at, visible)).astimezone(zone)
                sides = (_price(bid), bid_size, _price(ask), ask_size) if bid_size else (None,) * 4
                rows.append((times[at], firm, isin, *sides))

        for isin, firms in self.firms.items():
            for firm in firms:
                put(firm, isin, (visible, 0, 0, 0, 0))
        position, follower = reading.from_the_start(day.market, day.day, put)
        follower.log_length = 0
        for items, at in journal.read(day.market_id, position, max(day.journal.batch, position.batch)):
            follower.apply(items, at)
            yield from rows
            rows.clear()
        yield from rows
