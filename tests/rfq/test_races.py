"""A click that races with something else gives at most one trade, at a price that the client saw.

Each pair runs in both orders, with the first held before its commit until the second is waiting for it.
"""

import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from django.db import connection

from apps.core import audit, deadlines
from apps.core.errors import Refusal
from apps.instruments import halts
from apps.instruments.models import Instrument
from apps.rfq import orders, quotes, requests, verification
from apps.rfq.models import ExecutableOrder, Rfq
from apps.trading.models import Trade, hold_dealing
from tests.process import until
from tests.rfq.desk import TEN, Request, price, send
from tests.world import TICK, M

SEEN, OTHER = ("ASPEN", "MAPLE", "100.1250"), ("BIRCH", "MAPLE", "100.15625")


def someone_waits():
    with connection.cursor() as cursor:
        cursor.execute("SELECT count(*) FROM pg_locks WHERE NOT granted")
        return cursor.fetchone()[0]


def race(first, second, meanwhile=lambda: None):
    """Whether each was carried out."""
    inside, release = threading.Event(), threading.Event()

    def run(step, holds=False):
        try:
            with audit.audited():
                step()
                if holds:
                    inside.set()
                    assert release.wait(60)
        except Refusal:
            return False
        finally:
            inside.set()
            connection.close()
        return True

    with ThreadPoolExecutor(2) as pool:
        runs = [pool.submit(run, first, True)]
        assert inside.wait(60)
        runs.append(pool.submit(run, second))
        try:
            until(someone_waits, 20)
            meanwhile()
        finally:
            release.set()
    return tuple(one.result() for one in runs)


def quoted(world, seconds=1_000):
    request = Request(world)
    request.quote("ASPEN", "100-04", seconds=seconds)
    request.quote("BIRCH", "100-05", seconds=1_000)
    rfq, client, dealer = Rfq.objects.get(pk=request.id), world.actor("MAPLE"), world.actor("ASPEN")
    return request, {
        "click": partial(requests.accept, rfq, actor=client, quotes=["ASPEN-1"]),
        "other click": partial(requests.accept, rfq, actor=client, quotes=["BIRCH-1"]),
        "requote": partial(quotes.quote, rfq, actor=dealer, prices=["100-20"], live_seconds=60),
        "confirm": partial(quotes.confirm, rfq, actor=dealer),
        "close": partial(requests.close, rfq, actor=client),
    }


def test_a_click_races_with_a_requote_a_second_click_an_expiry_and_a_suspension(committing_world):
    world = committing_world
    for names, deals in {
        ("click", "requote"): [SEEN],
        ("requote", "click"): [],
        ("click", "click"): [SEEN],
        ("click", "other click"): [SEEN],
        ("other click", "click"): [OTHER],
        ("close", "click"): [],
    }.items():
        request, steps = quoted(world)
        assert (race(*map(steps.get, names)), request.deals()) == ((True, False), deals), names

    for names, deals in {("confirm", "other click"): [SEEN], ("other click", "confirm"): [OTHER]}.items():
        request, steps = quoted(world, seconds=1)
        world.wait(seconds=2, sweep=False)
        steps["click"]()
        assert (race(*map(steps.get, names)), request.deals()) == ((True, False), deals), names

    def expire():
        world.wait(TICK, sweep=False)
        deadlines.sweep(Rfq)

    # The click is made on the last moment, and the sweep comes before its commit.
    world.wait(seconds=300)
    request, steps = quoted(world)
    world.go_to(request.expires_at, sweep=False)
    assert race(steps["click"], expire) == (True, True)
    assert (request.read()["state"], request.deals()) == ("traded", [SEEN])

    # The click is sent in time, and the time runs out while it waits for its turn.
    request, steps = quoted(world)
    world.go_to(request.expires_at, sweep=False)
    outcome = race(partial(hold_dealing, "BVUS"), steps["click"], partial(world.wait, TICK, sweep=False))
    assert (outcome, request.read()["state"], request.deals()) == ((True, False), "timed_out", [])

    send(world, "ASPEN", price())
    sent = {"type": "order", "isin": TEN, "dealer": "ASPEN", "side": "buy", "price": "100-05", "size": M}
    order, count = (
        ExecutableOrder.objects.get(pk=send(world, "MAPLE", sent)[0]["order"]),
        Trade.objects.count(),
    )
    accept = partial(orders.accept, order, actor=world.actor("ASPEN"))
    assert (race(accept, accept), Trade.objects.count()) == ((True, False), count + 1)

    request, steps = quoted(world)
    bond = Instrument.objects.get(market="BVUS", bond__isin=TEN)
    suspend = partial(halts.suspend, bond, actor=world.actor("operations"), reason="News.")
    assert (race(suspend, steps["click"]), request.deals()) == ((True, False), [])
    assert verification.verify("BVUS") == Trade.objects.filter(market="BVUS").count()
