"""The order book's conventions, on BondVision: one answer a command, ids used once, events without gaps."""

import pytest

from apps.rfq import events as feed
from apps.rfq.models import Rfq
from apps.trading import wire
from apps.trading.models import Trade
from tests.rfq.desk import Request, answer, events, price, send, terms
from tests.world import paris

ASK = {"type": "rfq", **terms()}


def test_a_request_from_start_to_trade_by_commands_and_a_repeat_does_nothing(world):
    accepted, told = send(world, "MAPLE", ASK)
    rfq = told["rfq"]["id"]
    assert (accepted["rfq"], events(world, "CEDAR")[-1]["rfq"]["id"]) == (rfq, rfq)
    send(world, "ASPEN", {"type": "rfq_quote", "rfq": rfq, "prices": ["100-04"], "live_seconds": 5})
    click, count = (
        {"type": "rfq_accept", "id": "c\x001", "rfq": rfq, "quotes": ["ASPEN-1"]},
        Trade.objects.count(),
    )
    first = send(world, "MAPLE", click)
    assert [one["type"] for one in first] == ["accepted", "trade", "rfq"]
    assert (first[1]["counterparty"], first[1]["side"], first[1]["price"]) == ("ASPEN", "buy", "100.1250")
    assert send(world, "MAPLE", click, ASK | {"id": click["id"]}) == first * 2
    assert Trade.objects.count() == count + 1
    every = events(world, "MAPLE")
    assert ([one["seq"] for one in every], every[-3:]) == (list(range(1, len(every) + 1)), first)
    world.go_to(paris("2026-03-03", "15:00"), sweep=False)
    assert send(world, "MAPLE", ASK | {"id": click["id"]})[0]["rfq"] > rfq


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ({"type": "mid_order"}, "`type` must be one of"),
        ({"type": ["rfq"]}, "`type` must be one of"),
        (ASK | {"legs": "x" * 50}, "legs"),
        (ASK | {"legs": [{"isin": {}}]}, "Row 1"),
        (ASK | {"dealers": [["ASPEN"]]}, "dealers"),
        (ASK | {"price": "1"}, "not a field here"),
        ({"type": "rfq_close", "rfq": "1"}, "`rfq` must be the id"),
        ({"type": "rfq_close", "rfq": 10**6}, "There is no request for quote"),
        ({"type": "cancel", "isin": "\x00"}, "Name the bond"),
        ({"type": "rfq", "id": 7}, "`id` is a string"),
    ],
)
def test_a_bad_command_is_rejected_alone(world, command, cause):
    told = send(world, "MAPLE", command, ASK)
    assert [one["type"] for one in told] == ["rejected", "accepted", "rfq"]
    assert cause in told[0]["reason"]


def test_a_command_that_has_waited_too_long_leaves_its_id_unused(world, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(wire, "STALE_SECONDS", -1)
        assert "waited more than" in answer(world, "MAPLE", ASK | {"id": "r"})
    assert answer(world, "MAPLE", ASK | {"id": "r"}) == "accepted"


def test_nothing_is_kept_or_told_if_the_commit_fails(world, monkeypatch):
    request = Request(world)
    request.quote("ASPEN", "100-04")
    before = Trade.objects.count(), events(world, "ASPEN")
    write = feed.Batch.write

    def fail(*arguments):
        write(*arguments)
        raise RuntimeError("The disk is full.")

    monkeypatch.setattr(feed.Batch, "write", fail)
    with pytest.raises(RuntimeError):
        send(world, "MAPLE", {"type": "rfq_accept", "rfq": request.id, "quotes": ["ASPEN-1"]})
    assert (Trade.objects.count(), events(world, "ASPEN")) == before
    assert Rfq.objects.get(pk=request.id).state == "open"


def test_an_idempotency_key_replays_the_answer_and_refuses_another_request(world):
    def post(name):
        return world.api("MAPLE").post(
            "markets/BVUS/commands/", ASK | {"id": name}, headers={"Idempotency-Key": "k"}
        )

    first, count = post("a").json(), Rfq.objects.count()
    assert (post("a").json(), post("b").status_code, Rfq.objects.count()) == (first, 409, count)


def test_a_long_array_of_prices_is_answered_in_order_and_a_twice_used_id_once(world):
    told = send(world, "ASPEN", *(price() | {"id": str(min(count, 59))} for count in range(61)))
    assert [one["id"] for one in told] == [*map(str, range(60)), "59"]
    assert told[-1] == told[-2]
