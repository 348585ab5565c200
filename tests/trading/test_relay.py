"""The engine's side of the Redis queue."""

import time

import msgspec
import pytest

from apps.core import bus
from apps.trading import gateway, wire
from apps.trading.engine import parsing
from apps.trading.engine.inputs import Message
from apps.trading.models import Trade
from apps.trading.relay import Relay
from apps.trading.writer import Deposed, Writer
from tests.world import order, quote


def submit(world, command, waited):
    request = wire.Submit(Message("ALBA", None, parsing.commands(command)), reply_list="reply")
    bus.client().delete(wire.queue("FR"))
    bus.client().xadd(**wire.entry("FR", request), id=f"{round((time.time() - waited) * 1000)}-1")
    Relay(world.writer).turn()
    assert bus.client().xlen(wire.queue("FR")) == 0
    return msgspec.json.decode(bus.client().lpop("reply"))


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
