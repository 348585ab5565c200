"""The way back from checkpoints, segments of ids and the journal: to the present, or to any past moment."""

from datetime import timedelta

import pytest

from apps.core import clock
from apps.core.errors import Invalid
from apps.trading import journal, verification, writer
from apps.trading.engine import market, pictures
from apps.trading.models import Checkpoint, IdSegment, Trade
from apps.trading.writer import Writer
from tests.tampering import tamper
from tests.world import BOND, TICK, M, order, paris, quote

CHECKPOINTS, SEGMENTS = Checkpoint.objects.filter(market="FR"), IdSegment.objects.filter(market="FR")


@pytest.fixture(autouse=True)
def _seal_often(monkeypatch):
    monkeypatch.setattr(market, "SEAL_EVERY", 5)


def restart(world):
    world.writers["FR"] = Writer("FR")


def sell(world, name):
    return world.send("ALBA", order("sell", "99.50", id=name))


def trade_a_while(world, names):
    """Each order's answer, by its id."""
    world.send("BORA", quote(bid="99.50", size=200 * M))
    answers = {name: sell(world, name) for name in names}
    assert {answer[1]["type"] for answer in answers.values()} == {"trade"}
    return answers


def assert_remembers(world, answers):
    trades = Trade.objects.count()
    assert {name: sell(world, name) for name in answers} == answers
    assert Trade.objects.count() == trades


def lose_none():
    pass


def lose_the_last():
    CHECKPOINTS.latest("batch").delete()


def lose_todays():
    CHECKPOINTS.filter(at__date=clock.now().date()).delete()


def lose_all():
    CHECKPOINTS.delete()


def damage_the_last():
    CHECKPOINTS.filter(pk=CHECKPOINTS.latest("batch").pk).update(state=b"damaged")


def outdate_all():
    CHECKPOINTS.update(format=journal.CHECKPOINT_FORMAT - 1)


@pytest.mark.parametrize(
    "mishap", [lose_none, lose_the_last, lose_todays, lose_all, damage_the_last, outdate_all]
)
def test_every_id_of_the_day_gets_its_first_answer_after_restarts(world, mishap):
    world.writer.step([])
    world.go_to(paris("2026-03-03"))
    answers = trade_a_while(world, "abcdefghijklmnopq")
    state = world.writer.engine.state
    assert "a" not in state.desks["ALBA"].answered
    assert "q" in state.desks["ALBA"].answered
    mishap()
    restart(world)
    assert world.writer.engine.state == state
    assert_remembers(world, answers)

    # The next checkpoint stores what the recovery had to make again, once.
    answers |= trade_a_while(world, "rstuvwxyz")
    restart(world)
    assert_remembers(world, answers)
    assert SEGMENTS.count() == SEGMENTS.values("data").distinct().count() == (26 + 2) // 5
    assert verification.verify("FR")[1] == Trade.objects.filter(market="FR").count()


def test_an_id_is_one_firms_only(world):
    trade_a_while(world, "abcdefg")
    restart(world)
    assert world.send("DUNE", order("sell", "99.50", id="a"))[1]["trade"] == Trade.objects.latest("pk").pk


@pytest.mark.parametrize("is_down_overnight", [False, True])
def test_a_new_day_frees_the_ids_and_empties_the_book_but_events_count_on(world, is_down_overnight):
    yesterday = trade_a_while(world, "abcdefg")
    assert SEGMENTS.exists()
    world.go_to(paris("2026-03-03"))
    if is_down_overnight:
        restart(world)
    unfilled = sell(world, "a")
    assert [(one["type"], one["seq"] - yesterday["g"][-1]["seq"]) for one in unfilled] == [
        ("accepted", 1),
        ("expired", 2),
    ]
    assert not SEGMENTS.exists()
    restart(world)
    today = trade_a_while(world, "bg")
    assert today["b"][1]["trade"] > yesterday["g"][1]["trade"]
    assert_remembers(world, {"a": unfilled, **today})


def test_a_restart_replays_only_what_follows_the_last_checkpoint(world, monkeypatch):
    monkeypatch.setattr(market, "SEAL_EVERY", 1_000)
    monkeypatch.setattr(writer, "CHECKPOINT_COMMANDS", 3)
    trade_a_while(world, "abc")
    last = world.writer.position.batch
    assert CHECKPOINTS.latest("batch").batch == last - 1
    tamper(f"UPDATE trading_journalbatch SET inputs = '' WHERE market_id = 'FR' AND number < {last - 1}")
    assert Writer("FR").engine.state == world.writer.engine.state


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("DELETE FROM trading_journalbatch", "missing"),
        ("UPDATE trading_journalbatch SET inputs = ''", "altered"),
    ],
)
def test_a_writer_does_not_start_on_a_damaged_journal(world, statement, message):
    trade_a_while(world, "a")
    CHECKPOINTS.filter(batch=world.writer.position.batch).delete()
    tamper(f"{statement} WHERE market_id = 'FR' AND number = {world.writer.position.batch}")
    with pytest.raises(Invalid, match=f"batch {world.writer.position.batch} (is|has been) {message}"):
        Writer("FR")


def test_a_checkpoint_without_its_batch_is_refused(world):
    trade_a_while(world, "abcde")
    batch = CHECKPOINTS.latest("batch").batch
    tamper(f"DELETE FROM trading_journalbatch WHERE market_id = 'FR' AND number = {batch}")
    with pytest.raises(Invalid, match=f"batch {batch} is missing"):
        Writer("FR")


def bid_at(moment):
    state = journal.state_at("FR", moment)
    return sum(level["size"] for level in pictures.public(state, state.books[BOND])["bids"])


def lose_this_weeks():
    CHECKPOINTS.filter(at__gte=paris("2026-03-01")).delete()


@pytest.mark.parametrize("mishap", [lose_none, lose_this_weeks, damage_the_last])
def test_the_book_is_seen_as_it_stood_on_and_just_before_each_change(world, mishap):
    world.wait(seconds=1)
    world.send("BORA", quote(bid="99.50", size=100 * M))
    moments = [clock.now()]
    for name in "abcdefghijkl":
        world.wait(seconds=1, sweep=False)
        sell(world, name)
        moments.append(clock.now())
    world.go_to(paris("2026-03-03"))
    world.send("BORA", quote(bid="99.50", size=7 * M))
    mishap()
    sizes = list(range(100 * M, 35 * M, -5 * M))
    assert [bid_at(moment) for moment in moments] == sizes
    assert [bid_at(moment - TICK) for moment in moments] == [0, *sizes[:-1]]
    assert bid_at(clock.now() + timedelta(minutes=1)) == 7 * M


def test_before_its_journal_a_market_has_no_books(world):
    assert journal.state_at("FR", paris("2001-01-01")).books == {}


def test_a_look_at_the_past_notices_a_batch_that_was_moved_out_of_it(world):
    world.wait(seconds=1)
    world.send("BORA", quote(bid="99.50"))
    batch = world.writer.position.batch
    CHECKPOINTS.filter(batch=batch).delete()
    tamper(f"UPDATE trading_journalbatch SET at = at + '1 h' WHERE market_id = 'FR' AND number = {batch}")
    with pytest.raises(Invalid, match="has been altered"):
        journal.state_at("FR", clock.now())
