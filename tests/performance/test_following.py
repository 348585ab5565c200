"""Scoring's quick way through the journal, against the live engine read in full after every input."""

import random
from collections import defaultdict

import msgspec
import pytest
from msgspec.structs import replace

from apps.performance.scoring.following import Follower, Watch
from apps.trading.engine import inputs
from apps.trading.engine.market import Engine, State
from tests.trading import pure
from tests.trading.random_days import MARKETS, days, desk_for


def two_way(state):
    return {
        (firm, isin): (bid.price, bid.size, ask.price, ask.size)
        for isin, book in state.books.items()
        for firm, bid in book.bids.slots.items()
        if (ask := book.asks.slots.get(firm))
    }


def queues(state):
    return [
        [
            (one.firm, one.price, one.size, one.hidden, one.session)
            for one in sorted(side.slots.values(), key=lambda one: one.priority)
        ]
        for book in state.books.values()
        for side in (book.bids, book.asks)
    ]


def copy_of(engine):
    return Engine(msgspec.msgpack.decode(msgspec.msgpack.encode(engine.state), type=State))


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("code", MARKETS)
def test_the_follower_sees_every_quote_as_the_engine_holds_it(code, seed):
    desk, seen, sent = desk_for(code), {}, 0
    if seed % 2:
        desk.amend(throttle=2)

    def put(firm, isin, log):
        seen[firm, isin] = tuple(log[-4:])

    follower = Follower(copy_of(desk.engine), Watch(), put)
    for number, step in enumerate(days(code, seed)[0]):
        # Or a waiting mid-price order would nearly always keep the quick way shut.
        item = step.item
        if isinstance(item, inputs.Message) and seed > 1:
            item = replace(
                item, commands=[one for one in item.commands if not isinstance(one, inputs.MidOrder)]
            )
        desk.now = step.at
        desk.apply(item)
        if isinstance(item, inputs.Message):
            item = replace(
                item,
                commands=[
                    one
                    for one, answer in zip(item.commands, desk.answers, strict=True)
                    if not answer.repeated
                ],
            )
            sent += sum(isinstance(one, inputs.Quote) for one in item.commands)
        follower.apply([item], step.at)
        # Between two of these, the follower's engine is behind, and must catch up by itself.
        if seed > 3 and number % 10:
            continue
        follower.finish()
        if number % 50 == 0:
            follower = Follower(copy_of(follower.engine), follower.watch, put)
        assert {key: quote for key, quote in seen.items() if quote[1]} == two_way(desk.engine.state), item
        assert queues(follower.engine.state) == queues(desk.engine.state), item
    assert sum(follower.watch.edits.values()) == sent > 100


@pytest.mark.parametrize("seed", range(4))
def test_a_long_run_of_plain_quotes_is_followed_exactly(seed):
    """Prices drift towards each other, a few are off the tick, and now and then an order trades."""
    desk, chance, seen, held = pure.Desk(), random.Random(seed), defaultdict(dict), defaultdict(dict)

    def put(firm, isin, log):
        seen[firm].update((log[first], tuple(log[first + 1 : first + 5])) for first in range(0, len(log), 5))

    follower = Follower(copy_of(desk.engine), Watch(), put, log_length=50)
    for number in range(1_500):
        firm, mid = chance.choice(pure.FIRMS[:4]), 10_000 + number // 60
        bid, ask = ((mid + sign * chance.randint(1, 5)) * 10**6 for sign in (-1, 1))
        sizes = [chance.choice([5, 10, 10, 10]) * 10**6 for _ in range(2)]
        command = inputs.Quote(
            f"q{number}", pure.BOND, bid - (chance.random() < 0.05), sizes[0], ask, sizes[1]
        )
        if chance.random() < 0.02:
            command = inputs.Order(f"o{number}", pure.BOND, True, ask, 5 * 10**6, False)
        desk.now += 10**6
        desk.apply(item := inputs.Message(firm, None, [command], chance.choice(["", "socket"])))
        follower.apply([item], desk.now)
        for name in pure.FIRMS[:4]:
            held[name][desk.now] = two_way(desk.engine.state).get((name, pure.BOND), (0, 0, 0, 0))
    follower.finish()
    assert queues(follower.engine.state) == queues(desk.engine.state)
    for firm, quotes in held.items():
        standing = (0, 0, 0, 0)
        for at, quote in quotes.items():
            assert (standing := seen[firm].get(at, standing)) == quote
