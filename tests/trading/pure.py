"""The pure engine under France's rules, with no database."""

import itertools
from datetime import date

import msgspec

from apps.markets import rulebook
from apps.markets.rulebook import Phase
from apps.trading import terms
from apps.trading.engine import inputs, parsing, pictures
from apps.trading.engine.market import Engine
from apps.trading.engine.prices import SCALE
from tests.world import BILL, BOND, M

DAY = date(2026, 3, 2)
FIRMS = ("A", "B", "C", "D", "E", "F", "G")
OAT = inputs.Listing(BOND, "OAT", date(2032, 2, 25), True, False, SCALE // 100, 2, 5 * M, 100 * SCALE)
BTF = inputs.Listing(BILL, "BTF", date(2026, 9, 2), True, True, SCALE // 1000, 3, 5 * M, 1 * SCALE)


class Desk:
    def __init__(self, phase=Phase.OPEN):
        self.engine, self.ids = Engine(), itertools.count(1)
        for item in (terms.rules_of(rulebook.shipped("FR")), inputs.Members(FIRMS), OAT, BTF):
            self.apply(item)
        self.phase(phase)

    def apply(self, item):
        self.engine.apply(item, 0)
        self.output = self.engine.take_output()
        return self.trades

    def phase(self, phase, day=DAY):
        return self.apply(inputs.PhaseChange(day, phase))

    def send(self, firm, command):
        return self.apply(
            inputs.Message(firm, None, parsing.commands({"id": f"c{next(self.ids)}", **command}))
        )

    @property
    def trades(self):
        """(buyer, seller, price, millions) for each trade of the last input."""
        return [(one.buyer, one.seller, one.price / SCALE, one.size / M) for one in self.output.fills]

    def told(self, firm):
        return msgspec.to_builtins(self.output.events.get(firm, []))

    def answer(self, firm, command):
        self.send(firm, command)
        first = self.told(firm)[0]
        return first["article"] if first["type"] == "rejected" else first["type"]

    def picture(self, isin=BOND):
        return pictures.public(self.engine.state, self.engine.state.books[isin])

    def depth(self, side, isin=BOND):
        return [(level["price"], level["size"] / M) for level in self.picture(isin)[side]]
