"""Seeded runs of the engine against a book that is written for clarity alone."""

import random

import msgspec
import pytest

from apps.markets.rulebook import Phase
from apps.trading.engine.market import Engine, State
from tests.trading.pure import FIRMS, Desk
from tests.world import BOND, M, order, quote


class NaiveBook:
    def __init__(self):
        self.resting = []  # [firm, side, cents, millions], in time order

    def take(self, firm, side, cents, size, whole=False):
        better = (lambda price: price) if side == "buy" else (lambda price: -price)
        found = [
            one
            for one in self.resting
            if one[1] != side and one[0] != firm and better(one[2]) <= better(cents)
        ]
        found.sort(key=lambda one: better(one[2]))
        trades = []
        for one in [] if whole and sum(one[3] for one in found) < size else found:
            if traded := min(size, one[3]):
                size, one[3] = size - traded, one[3] - traded
                trades.append((*((firm, one[0]) if side == "buy" else (one[0], firm)), one[2] / 100, traded))
        self.resting = [one for one in self.resting if one[3]]
        return trades, size

    def quote(self, firm, sides, matching):
        trades = []
        for side in ("buy", "sell"):
            old = next((one for one in self.resting if one[:2] == [firm, side]), None)
            cents, size = sides.get(side, (None, 0))
            if old and old[2] == cents and size <= old[3]:
                old[3] = size
                continue
            if old:
                self.resting.remove(old)
            if size:
                trades += self.enter(firm, side, cents, size, matching)
        return trades

    def enter(self, firm, side, cents, size, matching=True):
        trades, size = self.take(firm, side, cents, size) if matching else ([], size)
        if size:
            self.resting.append([firm, side, cents, size])
        return trades

    def uncross(self):
        waiting, self.resting = self.resting, []
        return [trade for one in waiting for trade in self.enter(*one)]


@pytest.mark.parametrize("seed", range(20))
def test_the_engine_makes_the_same_trades_as_a_naive_book_across_snapshots(seed):
    chance, desk, naive, made = random.Random(seed), Desk(Phase.PRE_MARKET), NaiveBook(), 0
    for step in range(500):
        if step == 60:
            assert desk.phase(Phase.OPEN) == naive.uncross()
        if step % 97 == 0:
            desk.engine = Engine(
                msgspec.msgpack.decode(msgspec.msgpack.encode(desk.engine.state), type=State)
            )
        firm, cents, size = chance.choice(FIRMS), chance.randint(9950, 9954), chance.choice((5, 5.5, 7, 10))
        kind = chance.random()
        if kind < 0.7:
            prices = {"buy": cents, "sell": cents + chance.randint(1, 3)}
            sides = {side: (prices[side], size) for side in chance.choice((["buy"], ["sell"], list(prices)))}
            bid, ask = (f"{prices[side] / 100:.2f}" if side in sides else None for side in prices)
            expected, command = (
                naive.quote(firm, sides, step >= 60),
                quote(bid=bid, ask=ask, size=int(size * M)),
            )
        elif kind < 0.95:
            side, tif = chance.choice(("buy", "sell")), chance.choice(("fak", "fok"))
            expected, _ = naive.take(firm, side, cents, size, tif == "fok")
            command = order(side, f"{cents / 100:.2f}", size=int(size * M), tif=tif)
        else:
            expected, command = naive.quote(firm, {}, True), {"type": "cancel", "isin": BOND}
        assert desk.send(firm, command) == expected
        made += len(expected)
    assert made > 50
