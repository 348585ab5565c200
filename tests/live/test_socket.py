"""The trading socket, on the real processes."""

import signal
from concurrent.futures import ThreadPoolExecutor

import pytest
from redis import Redis
from websockets.exceptions import ConnectionClosed, InvalidStatus

from apps.sandbox.demo import cast
from apps.trading import wire
from mtsoffice.data_dir import DataDir
from tests.process import until
from tests.world import BOND, M, order, quote


def kinds(events):
    return [event["type"] for event in events]


def test_a_quiet_sandbox_starts_open_with_empty_books(sandbox):
    assert sandbox.api("ALBA", "markets/FR/")["phase"] == "open"
    books = sandbox.api("ALBA", "markets/FR/books/")["results"]
    assert {bond.isin for bond in cast.BONDS} < {book["isin"] for book in books}
    assert [book for book in books if book["bids"] or book["asks"]] == []


def test_both_parties_hear_of_a_trade_that_is_already_stored_and_nobody_else_does(sandbox):
    with sandbox.socket("ALBA") as alba, sandbox.socket("BORA") as bora, sandbox.socket("DUNE") as dune:
        bora.send(quote(bid="99.50", id="q1"))
        assert kinds(bora.take()) == ["accepted"]
        alba.send([order("sell", "99.50", size=7 * M, id="o1"), {"id": "junk"}])
        answer = alba.take(4)
        assert kinds(answer) == ["accepted", "trade", "expired", "rejected"]
        (bought,) = bora.take()
        assert (bought["side"], bought["trade"]) == ("buy", answer[1]["trade"])
        assert sandbox.api("ALBA", f"trades/{bought['trade']}/")["price"] == "99.50"
        alba.send(order("sell", "99.50", size=7 * M, id="o1"))
        assert alba.take(3) == answer[:3]
        dune.send({"type": "cancel", "id": "c1", "isin": BOND})
        assert kinds(dune.take()) == ["accepted"]


def test_a_client_resumes_from_its_last_number(sandbox):
    last = sandbox.send("EIDER", quote(bid="99.40"))[-1]["seq"]
    sandbox.send("FJORD", order("sell", "99.40"))
    with sandbox.socket("EIDER", f"?after={last}") as eider:
        eider.send({"type": "cancel", "id": "c1", "isin": BOND})
        assert [(event["type"], event["seq"] - last) for event in eider.take(2)] == [
            ("trade", 1),
            ("accepted", 2),
        ]


def test_depth_is_shared_and_a_quotes_owner_is_not(sandbox):
    isin = cast.BONDS[0].isin
    with sandbox.socket("ALBA", "?market_data=1") as alba, sandbox.socket("operations") as staff:
        sandbox.send("HERON", quote(isin, bid="99.40"))
        for socket in (alba, staff):
            book = socket.first(lambda event: event.get("isin") == isin and event["bids"])
            assert ([(one["price"], one["size"]) for one in book["bids"]], book["own"]["bid"]) == (
                [("99.40", 5 * M)],
                None,
            )
            assert "HERON" not in str(book)
        staff.send(order("sell", "99.40", isin, id="o1"))
        assert "not trade" in staff.first(lambda event: event["type"] == "rejected")["reason"]
    assert sandbox.book("HERON", isin)["own"]["bid"]["price"] == "99.40"


def test_a_batch_that_a_dying_engine_committed_is_heard_once_and_in_order(sandbox):
    sandbox.send("JUNIPER", quote(bid="99.45"))
    with sandbox.socket("ISARD") as socket, sandbox.database() as database:
        database.execute("BEGIN; SELECT FROM trading_journalhead WHERE market_id = 'FR' FOR UPDATE")
        sent = [{"type": "cancel", "id": "c1", "isin": BOND}, order("sell", "99.45", id="o1")]
        socket.send(sent)
        until(lambda: database.execute("SELECT FROM pg_locks WHERE NOT granted").rowcount)
        sandbox.kill("engine")
        database.execute("COMMIT")
        events = socket.take(3)
        socket.send({"type": "cancel", "id": "c2", "isin": BOND})
        events += socket.take()
    assert [(event["type"], event["seq"] - events[0]["seq"]) for event in events] == [
        ("accepted", 0),
        ("accepted", 1),
        ("trade", 2),
        ("accepted", 3),
    ]


def test_callers_who_wait_for_the_engine_hold_no_database_connection(sandbox):
    """There are more of them than the pool has connections, and all reach the queue before any gives up."""
    redis, queue = Redis.from_url(DataDir(sandbox.data).redis_url), wire.queue("FR")
    path, headers = "/api/v1/markets/FR/books/?isin=" + BOND, sandbox.headers("LARCH")
    sandbox.kill("engine", signal.SIGSTOP)
    with redis, ThreadPoolExecutor(40) as pool:
        try:
            waiting = [pool.submit(sandbox.request, path, None, headers) for _ in range(40)]
            until(lambda: redis.xlen(queue) >= 40)
            assert not any(caller.done() for caller in waiting)
        finally:
            sandbox.kill("engine", signal.SIGCONT)


@pytest.mark.parametrize("who", [None, "dmo", "secretariat", "compliance", "ALBA officer", "UMBER officer"])
def test_only_traders_and_watchers_get_a_socket(sandbox, who):
    with pytest.raises(InvalidStatus, match="403"), sandbox.socket(who):
        pass


def test_revoking_a_key_closes_its_socket(sandbox):
    key = sandbox.api("KELP", "api-keys/", {"name": "Algo"})
    with sandbox.socket(headers={"Authorization": f"Bearer {key['token']}"}) as socket:
        sandbox.api("KELP", f"api-keys/{key['id']}/revoke/", {})
        with pytest.raises(ConnectionClosed, match="4403"):
            socket.take()


def test_an_oversized_request_is_refused_before_it_is_read(sandbox):
    status, answer = sandbox.request("/api/v1/applications/", {}, {"Content-Length": str(2**30)})
    assert (status, "20 MB" in answer["detail"]) == (413, True)
