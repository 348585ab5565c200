"""The pure engine under a shipped rulebook, with no database."""

import itertools
from datetime import date, datetime
from decimal import Decimal

import msgspec

from apps.markets import rulebook
from apps.markets.rulebook import Phase
from apps.trading import terms
from apps.trading.engine import inputs, parsing, pictures, prices
from apps.trading.engine.market import Engine, State
from apps.trading.engine.prices import SCALE
from tests.world import BILL, BOND, PARIS, M, order, quote

DAY = date(2026, 3, 2)
FIRMS = ("A", "B", "C", "D", "E", "F", "G")
# A market's class of bonds, its class of bills, and their minimum quote and order.
_CLASSES = {
    "FR": ("OAT", "BTF", 5 * M, 5 * M),
    "EBM": ("GOV", "GOV", M, M),
    "BE": ("OLO", "BTC", 10 * M, 2_500_000),
    "FI": ("RFG", "RFG", 2_500_000, 2_500_000),
    "DK": ("DKB", "DKT", 10 * M, 10 * M),
}
RULEBOOKS = {market: rulebook.shipped(market) for market in _CLASSES}


def units(figure):
    return prices.to_units(Decimal(figure))


def at(time, day=DAY):
    return prices.stamp(datetime.fromisoformat(f"{day}T{time}").replace(tzinfo=PARIS))


def listing(market, isin=BOND, **more):
    """`BOND` has six years to run and a reference price of 100. `BILL` has six months, and yields 1."""
    bonds, bills, min_quote, min_order = _CLASSES[market]
    in_yield = more.pop("in_yield", isin == BILL)
    usual = {
        "isin": isin,
        "name": bills if in_yield else bonds,
        "maturity": date(2026, 9, 2) if in_yield else date(2032, 2, 25),
        "trading": True,
        "in_yield": in_yield,
        "tick": Decimal("0.001" if in_yield else "0.01"),
        "decimals": 3 if in_yield else 2,
        "min_size": min_quote,
        "min_order_size": min_order,
        "reference": SCALE if in_yield else 100 * SCALE,
    }
    return terms.listing_of(RULEBOOKS[market], DAY, usual["name"], **usual | more)


OAT, BTF = listing("FR"), listing("FR", BILL)


def mid_order(side, millions, tif="fas", isin=BOND, **more):
    return {"type": "mid_order", "isin": isin, "side": side, "size": int(millions * M), "tif": tif, **more}


def with_hidden(side, price, shown, hidden, isin=BOND):
    sizes = {"size": int(shown * M), "hidden": int(hidden * M)}
    return {"type": "quote", "isin": isin, side: {"price": price, **sizes}}


class Desk:
    def __init__(self, phase=Phase.OPEN, market="FR"):
        self.engine, self.ids, self.market, self.now = Engine(), itertools.count(1), market, at("08:30")
        rules = terms.rules_of(RULEBOOKS[market])
        for item in (rules, inputs.Members(FIRMS), listing(market), listing(market, BILL)):
            self.apply(item)
        self.phase(phase)

    def apply(self, item):
        self.answers = self.engine.apply(item, self.now)
        self.engine.seal_ids()
        self.output = self.engine.take_output()
        return self.trades

    def phase(self, phase, day=DAY):
        return self.apply(inputs.PhaseChange(day, phase))

    def wait(self, seconds):
        self.now += round(seconds * prices.SECOND)
        return self.apply(inputs.Tick())

    def relist(self, isin=BOND, **changes):
        return self.apply(listing(self.market, isin, **changes))

    def amend(self, **changes):
        return self.apply(msgspec.structs.replace(self.engine.rules, **changes))

    def seat(self, firm, **changes):
        seats = self.engine.state.seats
        return self.apply(inputs.Seats(tuple((seats | {firm: inputs.Seat(firm, **changes)}).values())))

    def composite(self, bid, ask, isin=BOND, age=0):
        return self.apply(inputs.Composite(isin, units(bid), units(ask), self.now - age * prices.SECOND))

    def restart(self):
        """From a checkpoint, with the same archive of ids."""
        archive, packed = self.engine.archive, msgspec.msgpack.encode(self.engine.state)
        self.engine = Engine(msgspec.msgpack.decode(packed, type=State))
        self.engine.archive = archive

    def send(self, firm, *commands, session="", trader=None):
        sent = [{"id": f"c{next(self.ids)}", **command} for command in commands]
        return self.apply(inputs.Message(firm, trader, parsing.commands(sent), session))

    def trade(self, price, isin=BOND):
        """G lifts an offer of F's."""
        self.send("F", quote(isin, ask=price, size=10 * M))
        return self.send("G", order("buy", price, isin, size=10 * M))

    @property
    def trades(self):
        """(buyer, seller, price, millions) for each trade of the last input."""
        return [(one.buyer, one.seller, one.price / SCALE, one.size / M) for one in self.output.fills]

    def told(self, firm):
        return msgspec.to_builtins(self.output.events.get(firm, []))

    def heard(self, firm):
        return [event["type"] for event in self.told(firm)]

    def answer(self, firm, command):
        self.send(firm, command)
        first = self.told(firm)[0]
        return first["article"] if first["type"] == "rejected" else first["type"]

    def picture(self, isin=BOND):
        return pictures.public(self.engine.state, self.engine.state.books[isin])

    def own(self, firm, isin=BOND):
        return pictures.own(self.engine.state, self.engine.state.books[isin], firm)

    def depth(self, side, isin=BOND):
        return [(level["price"], level["size"] / M) for level in self.picture(isin)[side]]
