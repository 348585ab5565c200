"""An id is answered once a firm and day, whether it is still in memory or already in the archive."""

from datetime import timedelta

import pytest

from apps.markets.rulebook import Phase
from apps.trading.engine import market
from apps.trading.engine.ids import Answer, Archive
from tests.trading.pure import DAY, Desk
from tests.world import M, order, quote

SELL = order("sell", "99.50", id="same")


@pytest.fixture(params=[1, market.SEAL_EVERY], ids=["archived", "in memory"])
def desk(request, monkeypatch):
    monkeypatch.setattr(market, "SEAL_EVERY", request.param)
    desk = Desk()
    desk.send("A", quote(bid="99.50", size=50 * M))
    return desk


def test_a_repeat_points_at_the_first_answer_whatever_it_now_asks(desk):
    desk.send("B", SELL)
    assert desk.answers == [Answer(1, 2)]
    desk.restart()
    desk.send("B", SELL, SELL | {"size": 10 * M}, {"id": "same"})
    assert (desk.answers, desk.told("B")) == ([Answer(1, 2, True)] * 3, [])
    assert desk.engine.earlier_answer("B", "same") == Answer(1, 2, True)
    assert desk.engine.earlier_answer("C", "same") is None


def test_a_repeat_within_one_array_trades_once(desk):
    assert len(desk.send("B", SELL, SELL)) == 1


@pytest.mark.parametrize(("first", "trades"), [({"price": "99.505"}, 0), ({"price": "abc"}, 1)])
def test_a_rejected_id_is_spent_unless_its_command_could_not_be_read(desk, first, trades):
    desk.send("B", SELL | first)
    assert len(desk.send("B", SELL)) == trades


def test_ids_are_free_again_the_next_day(desk):
    desk.send("B", SELL)
    desk.phase(Phase.OPEN, DAY + timedelta(days=1))
    assert desk.answer("B", SELL) == "accepted"


def test_an_archive_loaded_from_its_segments_holds_every_id_and_no_other():
    answers = [("A", f"é{n}", Answer(2**39 + n, 2**39 + n + n % 300)) for n in range(30_000)]
    sealing, loaded = Archive(), Archive()
    for part in (answers[:20_000], [], answers[20_000:]):
        loaded.load(sealing.seal(part))
    assert all(loaded.find(firm, name) == answer for firm, name, answer in answers)
    assert not any(loaded.find("B", name) for _, name, _ in answers)
