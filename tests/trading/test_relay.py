"""The engine's side of the Redis queue."""

import asyncio
import time

import msgspec
import pytest
from redis import RedisError

from apps.core import bus
from apps.trading import feed, gateway, hub, presence, wire
from apps.trading.engine import parsing
from apps.trading.engine.inputs import Message
from apps.trading.models import Trade
from apps.trading.relay import Relay
from apps.trading.writer import Deposed, Writer
from tests.world import BOND, M, order, quote


def submit(world, command, waited):
    request = wire.Submit(Message("ALBA", None, parsing.commands(command)), reply_list="reply")
    bus.client().delete(wire.queue("FR"))
    bus.client().xadd(**wire.entry("FR", request), id=f"{round((time.time() - waited) * 1000)}-1")
    Relay(world.writer).turn()
    assert bus.client().xlen(wire.queue("FR")) == 0
    return reply()


def reply():
    return msgspec.json.decode(feed.expand("FR", "ALBA", bus.client().lpop("reply")))


def enqueue(firm, commands, session="", **options):
    request = wire.Submit(
        Message(firm, None, parsing.commands(commands), session), sent_at=time.time(), **options
    )
    bus.client().xadd(**wire.entry("FR", request))


def cancels(count):
    return [{"type": "cancel", "id": f"c{number}", "isin": BOND} for number in range(count)]


def commit_unheard(world, monkeypatch, *, then):
    """Redis goes just after the commit, so the requests stay queued. Gives the relay that reads them next."""

    def fail(*arguments):
        raise RedisError

    relay = Relay(world.writer)
    with monkeypatch.context() as patch:
        patch.setattr(relay, "_send", fail)
        with pytest.raises(RedisError):
            relay.turn()
    if then == "another writer":
        return Relay(Writer("FR"))
    relay.start_again()
    return relay


@pytest.mark.parametrize(("waited", "answer", "trades"), [(3, "accepted", 1), (3.001, "rejected", 0)])
def test_a_command_that_waited_over_three_seconds_is_refused(world, waited, answer, trades):
    world.send("BORA", quote(bid="99.50"))
    before = Trade.objects.count()
    assert submit(world, order("sell", "99.50", id="o"), waited)[0]["type"] == answer
    assert Trade.objects.count() - before == trades


def test_a_stale_repeat_of_a_command_that_traded_gets_its_first_answer(world):
    world.send("BORA", quote(bid="99.50"))
    first = submit(world, order("sell", "99.50", id="o"), 0)
    assert [event["type"] for event in first] == ["accepted", "trade"]
    assert submit(world, order("sell", "99.50", id="o"), 60) == first


def test_a_caller_is_told_what_to_do_when_the_engine_does_not_answer(world, monkeypatch):
    monkeypatch.setattr(gateway, "WAIT_SECONDS", 0.01)
    response = world.api("ALBA").post("markets/FR/commands/", order("sell", "99.50", id="o"))
    assert response.status_code == 503
    assert "same id" in response.json()["detail"]


def test_an_array_over_the_limit_is_refused_whole(world):
    response = world.api("ALBA").post("markets/FR/commands/", [quote(bid="99.50", id="q")] * 1001)
    assert (response.status_code, bus.client().xlen(wire.queue("FR"))) == (400, 0)


def test_a_former_writer_does_not_call_stale_what_its_successor_may_have_traded(world):
    world.send("BORA", quote(bid="99.50"))
    Writer("FR")
    with pytest.raises(Deposed):
        submit(world, order("sell", "99.50", id="o"), 60)
    assert bus.client().llen("reply") == 0


@pytest.mark.parametrize("then", ["another writer", "the same writer"])
def test_an_order_that_the_throttle_rejected_does_not_trade_when_it_is_read_again(world, monkeypatch, then):
    world.send("BORA", quote(bid="99.50"))
    world.send("ALBA", *cancels(1_000))
    world.send("ALBA", *[{"type": "cancel", "isin": BOND}] * 1_000)
    sale, trades = order("sell", "99.50", id="o"), Trade.objects.count()
    enqueue("ALBA", sale, reply_list="reply")
    relay = commit_unheard(world, monkeypatch, then=then)
    world.wait(seconds=1)
    relay.turn()
    assert ([event["type"] for event in reply()], Trade.objects.count()) == (["rejected"], trades)
    enqueue("ALBA", sale, reply_list="reply")
    relay.turn()
    assert [event["type"] for event in reply()] == ["accepted", "trade"]


@pytest.mark.parametrize("then", ["another writer", "the same writer"])
def test_a_request_read_again_is_repeated_only_to_a_socket_that_already_had_its_answer(
    world, monkeypatch, then
):
    known, sent = feed.last_seq("FR", "ALBA"), []
    enqueue("ALBA", cancels(1), socket="first", known_seq=known)
    relay = commit_unheard(world, monkeypatch, then=then)
    enqueue("ALBA", cancels(1), socket="second", known_seq=known + 1)
    monkeypatch.setattr(relay, "_send", lambda broadcast, *rest: sent.append(broadcast))
    relay.turn()
    assert sent[0].direct == {"second": b"[[%d,%d]]" % (known + 1, known + 1)}
    assert sent[1].heartbeat.last_seq["ALBA"] == known + 1


def test_repeats_cost_the_engine_no_query_and_their_reader_one(world, django_assert_num_queries):
    world.send("BORA", quote(bid="99.50"))
    sent = [*cancels(200), order("sell", "99.50", size=7 * M, id="o")]
    first = world.send("ALBA", *sent[:100]) + world.send("ALBA", *sent[100:])
    relay = Relay(world.writer)
    relay.turn()
    enqueue("ALBA", [sent[-1], {"id": "junk"}, *sent], reply_list="reply")
    with django_assert_num_queries(0):
        relay.turn()
    with django_assert_num_queries(1):
        again = reply()
    assert (again[:3], again[3]["id"], again[4:]) == (first[-3:], "junk", first)


def test_an_order_queued_after_a_disconnection_does_not_find_its_quote(world):
    relay = Relay(world.writer)
    enqueue("BORA", quote(bid="99.50", id="q"), session="lost")
    bus.client().xadd(**wire.entry("FR", wire.Gone("lost")))
    enqueue("ALBA", order("sell", "99.50", id="o"), reply_list="reply")
    while bus.client().xlen(wire.queue("FR")):
        relay.turn()
    assert [event["type"] for event in reply()] == ["accepted", "expired"]


def test_silence_counts_against_a_connection_only_while_the_engine_listens(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(presence, "time", type("Clock", (), {"monotonic": lambda: now[0]}))
    present = presence.Presence(["quiet", "vouched for"])

    def lost_after(seconds, *requests):
        now[0] += seconds
        return [one.session for one in present.lost(requests)]

    assert lost_after(60) == []
    assert [lost_after(0.5, wire.Alive(["vouched for"])) for _ in range(10)] == [[]] * 9 + [["quiet"]]


def test_a_former_writers_pictures_are_not_shown(world):
    async def shown():
        market = hub.Hub("FR")
        for epoch, picture in ((2, b"new"), (1, b"old")):
            market._pass_on(wire.Broadcast(pictures={BOND: wire.Picture(picture, {})}, epoch=epoch))
        return market.pictures[BOND].public

    assert asyncio.run(shown()) == b"new"
