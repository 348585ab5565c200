"""The pure engine beside liquibook, on the same commands for one bond."""

import gc
import random
import statistics
import sys
import time
from datetime import date
from decimal import Decimal

import liquibook

from apps.instruments import conventions
from apps.markets.rulebook import Phase
from apps.trading import terms
from apps.trading.engine import events, inputs
from apps.trading.engine.market import Engine
from apps.trading.engine.prices import SCALE
from tests.trading import pure
from tests.world import BOND, M

COUNT, RUNS, TICK, MID, LOT = 200_000, 5, SCALE // 100, 10_000, 5 * M
BATCH = 100
TAKERS = ("T1", "T2", "T3", "T4")


def workload(dealers):
    """In ticks and lots. liquibook lets a firm trade with itself, so orders come from firms that do not
    quote.
    """
    chance, last, commands = random.Random(4), {}, []
    for _ in range(COUNT):
        if chance.random() < 0.05:
            buys = chance.random() < 0.5
            price = MID + chance.randint(1, 6) * (1 if buys else -1)
            commands.append((chance.choice(TAKERS), None, (buys, price, chance.randint(1, 6))))
            continue
        firm = f"D{chance.randrange(dealers)}"
        # Each side always moves, since the two books keep an unmoved side's place by different rules.
        away = last[firm] = [
            chance.choice([n for n in range(1, 11) if n != old]) for old in last.get(firm, (0, 0))
        ]
        commands.append(
            (firm, (MID - away[0], chance.randint(1, 4), MID + away[1], chance.randint(1, 4)), None)
        )
    return commands


def _command(number, quote, order):
    if quote:
        return inputs.Quote(
            f"c{number}", BOND, quote[0] * TICK, quote[1] * LOT, quote[2] * TICK, quote[3] * LOT
        )
    return inputs.Order(f"c{number}", BOND, order[0], order[1] * TICK, order[2] * LOT, False)


def ours(commands):
    """Under EBM's rules: roles, ticks, sizes, price control, throttle, repeated ids and circuit breakers."""
    engine, start, listing = Engine(), pure.at("10:00"), pure.listing("EBM")
    security = conventions.Bond(bond_class="GOV", maturity=listing.maturity, coupon=Decimal(3))
    for item in (
        terms.rules_of(pure.RULEBOOKS["EBM"]),
        inputs.Members(tuple({firm for firm, _, _ in commands})),
        listing,
        inputs.PhaseChange(pure.DAY, Phase.OPEN),
        terms.pricing_of(BOND, security, date(2026, 3, 4)),
    ):
        engine.apply(item, start)
    messages = [
        inputs.Message(firm, 1, [_command(number, *rest)]) for number, (firm, *rest) in enumerate(commands)
    ]
    taken, accepted, fills = 0, 0, []
    gc.freeze()
    for number in range(0, COUNT, BATCH):
        began = time.perf_counter()
        engine.answer(messages[number : number + BATCH], start + 1_000 * number)
        output = engine.take_output()
        taken += time.perf_counter() - began
        accepted += sum(
            isinstance(event, events.Accepted) for told in output.events.values() for event in told
        )
        fills += [(one.buyer, one.seller, one.price // TICK, one.size // LOT) for one in output.fills]
    if accepted != COUNT:
        sys.exit("The engine rejected some of the benchmark's commands.")
    return taken, fills


class Fills(liquibook.OrderListener):
    def __init__(self):
        super().__init__()
        self.owners, self.fills = {}, []

    def on_fill(self, order, matched, size, price):
        buyer, seller = (order, matched) if order.is_buy() else (matched, order)
        self.fills.append((self.owners[buyer.order_id_], self.owners[seller.order_id_], price, size))

    def _ignore(self, *details):
        pass

    on_accept = on_cancel = on_cancel_reject = on_reject = on_replace = on_replace_reject = _ignore


def theirs(commands, listener=None):
    """A listener is its only way to report a fill."""
    book, resting, new, kill = (
        liquibook.DepthOrderBook(),
        {},
        liquibook.SimpleOrder,
        liquibook.oc_immediate_or_cancel,
    )
    if listener:
        book.set_order_listener(listener)
    gc.freeze()
    began = time.perf_counter()
    for firm, quote, order in commands:
        if order:
            one = new(order[0], order[1], order[2], 0, kill)
            if listener:
                listener.owners[one.order_id_] = firm
            book.add(one, kill)
            continue
        for old in resting.get(firm, ()):
            book.cancel(old)
        sides = resting[firm] = new(True, quote[0], quote[1]), new(False, quote[2], quote[3])
        for one in sides:
            if listener:
                listener.owners[one.order_id_] = firm
            book.add(one)
    return time.perf_counter() - began


def main():
    for dealers, target in ((20, 1), (200, 0.5)):
        commands, runs = workload(dealers), []
        for _ in range(RUNS):
            (taken, fills), listener = ours(commands), Fills()
            runs.append((taken, theirs(commands, listener), theirs(commands)))
            if fills != listener.fills:
                sys.exit(f"The fills differ from liquibook's: {len(fills)} against {len(listener.fills)}.")
        mine, peer, silent = (COUNT / statistics.median(times) for times in zip(*runs, strict=True))
        print(
            f"The book alone, {dealers} dealers: {mine:,.0f} commands a second. liquibook, with the same "
            f"{len(fills):,} fills: {peer:,.0f}, so {mine / peer:.2f} times (target {target}). "
            f"liquibook reporting nothing: {silent:,.0f}"
        )


if __name__ == "__main__":
    main()
