"""What a restart, or the death of one process, leaves standing."""

import os
import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import psycopg
import pytest
from websockets.exceptions import ConnectionClosed

from tests.process import Sandbox, rarely, until
from tests.rfq import desk
from tests.world import BOND, WIDE, M, order, quote

CHILDREN = ("postgres", "valkey", "web", "engine", "worker", "beat")


def is_running(pid):
    try:
        os.kill(pid, 0)
    except ProcessLookupError:
        return False
    return True


def answered(sandbox, who, command):
    """Sends until the engine answers, as a dealer's program would."""

    def attempt():
        try:
            status, events = sandbox.request("/api/v1/markets/FR/commands/", command, sandbox.headers(who))
        except OSError:
            return None
        return events if status == 200 and events[0].get("seq") else None

    return until(attempt)


def test_ctrl_c_stops_everything_and_a_restart_keeps_the_book_the_clock_and_the_tokens(sandbox):
    sandbox.advance(3_600)
    sandbox.send("ALBA", quote(bid="99.50", ask="99.60", size=10 * M))
    sandbox.send("BORA", quote(bid="99.50"))
    first = sandbox.send("DUNE", order("sell", "99.50", id="once"))
    book, users, pids = sandbox.book("ALBA", BOND), sandbox.users, [sandbox.pid(name) for name in CHILDREN]
    assert sandbox.stop() == 0
    assert [pid for pid in pids if is_running(pid)] == []
    assert "No installation is running" in sandbox.run("verify").stderr
    sandbox.start()
    assert (sandbox.book("ALBA", BOND), sandbox.users) == (book, users)
    assert sandbox.api("ALBA", "sandbox/clock/")["now"][11:13] == "15"
    assert sandbox.send("DUNE", order("sell", "99.50", id="once")) == first
    trade = sandbox.send("DUNE", order("sell", "99.50"))[1]["trade"]
    assert sandbox.api("operations", f"trades/{trade}/")["buyer"] == "ALBA"


@pytest.mark.parametrize("victim", ["engine", *rarely("valkey", "postgres")])
def test_an_order_sent_across_a_crash_trades_once_and_the_makers_socket_misses_nothing(sandbox, victim):
    last = sandbox.send("EIDER", quote(WIDE, bid="108.00", size=50 * M))[-1]["seq"]
    sandbox.kill(victim)
    sale = order("sell", "108.00", WIDE, id=f"across-{victim}")
    first = answered(sandbox, "FJORD", sale)
    assert answered(sandbox, "FJORD", sale) == first
    until(sandbox.is_healthy)
    assert sandbox.book("EIDER", WIDE)["own"]["bid"]["size"] == 45 * M
    with sandbox.socket("EIDER", f"?after={last}") as maker:
        assert maker.take()[0]["trade"] == first[1]["trade"]
    assert sandbox.run("verify").returncode == 0


def test_a_socket_that_stays_open_through_a_redis_crash_has_no_gap(sandbox):
    with sandbox.socket("GARNET") as maker:
        sandbox.send("GARNET", quote(WIDE, ask="109.00"))
        (accepted,) = maker.take()
        sandbox.kill("valkey")
        answered(sandbox, "HERON", order("buy", "109.00", WIDE, id="o1"))
        assert [(event["type"], event["seq"]) for event in maker.take()] == [("trade", accepted["seq"] + 1)]


def test_a_socket_whose_command_redis_may_have_lost_is_told_to_resend(sandbox):
    until(sandbox.is_healthy)
    with sandbox.socket("ISARD") as dealer:
        dealer.send(quote(WIDE, bid="107.00", id="q1"))
        dealer.take()
        sandbox.kill("valkey")
        with pytest.raises(ConnectionClosed, match="1013"):
            dealer.take()


@pytest.mark.parametrize("victim", ["valkey", *rarely("postgres", "worker")])
def test_a_deadline_still_fires_after_a_crash(sandbox, victim):
    until(sandbox.is_healthy)
    sandbox.send("KELP", quote(WIDE, bid="108.50"))
    trade = sandbox.send("LARCH", order("sell", "108.50", WIDE))[1]["trade"]
    request = sandbox.api("LARCH", "cancellations/", {"trade": trade, "reason": "Wrong."})
    sandbox.kill(victim)
    answered(sandbox, "KELP", {"type": "cancel", "id": f"after-{victim}", "isin": WIDE})
    sandbox.advance(181)
    assert until(
        lambda: len(sandbox.api("operations", f"polls/?cancellation={request['id']}")["results"]) == 5
    )


@pytest.mark.long
def test_the_first_request_after_a_database_restart_is_served_though_the_pool_had_grown(sandbox):
    def is_back():
        with suppress(psycopg.OperationalError, FileNotFoundError), sandbox.database():
            return sandbox.pid("postgres") != killed

    until(sandbox.is_healthy)
    with ThreadPoolExecutor(20) as callers, sandbox.database() as database:
        database.execute("BEGIN; LOCK accounts_apikey")
        for _ in range(20):
            callers.submit(sandbox.api, "ALBA", "markets/FR/")
        until(lambda: database.execute("SELECT FROM pg_locks WHERE NOT granted").rowcount >= 20)
    killed = sandbox.pid("postgres")
    sandbox.kill("postgres")
    until(is_back)
    assert sandbox.api("ALBA", "markets/FR/")["phase"] == "open"


def test_the_health_check_names_what_has_stopped(sandbox):
    until(sandbox.is_healthy)
    beat = sandbox.pid("beat")
    os.kill(beat, signal.SIGSTOP)
    try:
        until(lambda: sandbox.request("/healthz") == (503, {"ok": False, "failing": ["beat"]}))
    finally:
        os.kill(beat, signal.SIGCONT)
    assert until(sandbox.is_healthy)


@pytest.mark.long
def test_simulated_dealers_quote_trade_refuse_and_answer_a_poll(tmp_path, seeded):
    with Sandbox(tmp_path, copy_of=seeded) as busy:
        start = busy.api("dmo", "trades/")["results"][0]["id"]
        until(lambda: len(busy.book("ALBA", WIDE)["bids"]) == 5)
        trade = busy.send("ALBA", order("sell", "106.00", WIDE))[1]["trade"]
        path = (
            f"cancellations/{busy.api('ALBA', 'cancellations/', {'trade': trade, 'reason': 'Wrong.'})['id']}/"
        )
        assert until(lambda: busy.api("ALBA", path)["fair_value"])["verdict"] == "cancel"
        assert until(
            lambda: [
                one for one in busy.api("dmo", "trades/?limit=5")["results"] if start < one["id"] != trade
            ],
            120,
        )


@pytest.mark.long
def test_simulated_dealers_stream_prices_and_answer_a_request_and_an_order(tmp_path, seeded):
    with Sandbox(tmp_path, copy_of=seeded) as busy:
        path = f"rfqs/{busy.api('MAPLE', 'rfqs/', desk.terms('butterfly'))['id']}/"
        # Nobody is signed in as the client either, so it takes the best quote itself.
        until(lambda: busy.api("MAPLE", path)["state"] == "traded")
        assert "asked" not in {one["state"] for one in busy.api("MAPLE", path)["dealers"]}

        def kinds_streamed():
            (bond,) = busy.api("MAPLE", f"markets/BVUS/prices/?isin={desk.TEN}")["results"]
            return {one["executable"] for one in bond["prices"]}

        until(lambda: kinds_streamed() == {True, False})
        until(lambda: not busy.api("MAPLE", "executable-orders/?state=pending")["results"])
