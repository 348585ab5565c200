"""A connection that asks for it takes its quotes with it, and only when it has really gone."""

import signal
import time
from contextlib import contextmanager

import pytest

from apps.trading import wire
from tests.process import until
from tests.world import BOND, WIDE, M, order, quote

ASKED = "?cancel_on_disconnect=1"
LOST = {"type": "withdrawn", "isin": BOND, "reason": "Its connection was lost."}


def own_bid(sandbox, firm, isin=BOND):
    def book():
        try:
            status, page = sandbox.request(
                f"/api/v1/markets/FR/books/?isin={isin}", None, sandbox.headers(firm)
            )
        except OSError:
            return None
        return status == 200 and page["results"][0]

    return until(book)["own"]["bid"]


@contextmanager
def quoting(sandbox, firm, query=ASKED, price="99.00", **options):
    own_bid(sandbox, firm)
    with sandbox.socket(firm, query, **options) as socket:
        socket.send(quote(bid=price, id="q"))
        (accepted,) = socket.take()
        assert accepted["type"] == "accepted"
        socket.seq = accepted["seq"]
        yield socket


def test_a_clean_close_takes_that_connections_quotes_and_no_others(sandbox):
    with quoting(sandbox, "BORA", ""):
        pass
    with quoting(sandbox, "DUNE"):
        with quoting(sandbox, "ALBA") as alba:
            sandbox.send("ALBA", quote(WIDE, bid="108.00"))
        with sandbox.socket("ALBA", f"?after={alba.seq + 1}") as again:
            assert again.take() == [LOST | {"seq": alba.seq + 2}]
        assert own_bid(sandbox, "ALBA") is None
        assert all([own_bid(sandbox, "ALBA", WIDE), own_bid(sandbox, "BORA"), own_bid(sandbox, "DUNE")])


def test_a_killed_web_server_takes_its_connections_quotes(sandbox):
    with quoting(sandbox, "EIDER") as eider:
        sandbox.kill("web")
        until(lambda: own_bid(sandbox, "EIDER") is None)
    events = sandbox.api("EIDER", f"markets/FR/events/?after={eider.seq}")["results"]
    assert events == [LOST | {"seq": eider.seq + 1}]


@pytest.mark.long
def test_a_connection_lost_while_the_engine_is_down_loses_its_quotes_when_it_is_back(sandbox):
    with quoting(sandbox, "FJORD"):
        sandbox.kill("engine")
        sandbox.kill("web")
        until(lambda: own_bid(sandbox, "FJORD") is None)
    assert sandbox.run("verify").returncode == 0


@pytest.mark.long
def test_an_engine_that_is_away_and_then_restarts_leaves_a_live_connections_quotes(sandbox):
    with quoting(sandbox, "GARNET", price="99.60") as garnet:
        # Each wait outlasts the silence after which a connection is taken to be lost.
        sandbox.kill("engine", signal.SIGSTOP)
        time.sleep(wire.SESSION_SECONDS + 1)
        sandbox.kill("engine")
        own_bid(sandbox, "GARNET")
        time.sleep(wire.SESSION_SECONDS + 1)
        assert own_bid(sandbox, "GARNET")["size"] == 5 * M
        trade = sandbox.send("HERON", order("sell", "99.60"))[1]["trade"]
        assert garnet.take()[0]["trade"] == trade
    assert "subscription" not in (sandbox.data / "logs" / "web.log").read_text()


@pytest.mark.long
def test_a_client_that_stops_reading_loses_its_quotes_though_its_buffers_are_full(sandbox):
    with quoting(sandbox, "ISARD", narrow=True):
        sandbox.fill_buffers("ISARD")
        assert until(lambda: own_bid(sandbox, "ISARD") is None)
