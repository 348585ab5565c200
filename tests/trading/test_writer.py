from datetime import datetime

import msgspec
import pytest
from django.db import DatabaseError, connection, transaction

from apps.core.errors import Invalid
from apps.instruments.models import Bond
from apps.trading import feed, verification
from apps.trading.engine import pictures
from apps.trading.models import Checkpoint, FirmEvents, JournalBatch, Trade
from apps.trading.writer import Deposed, Writer
from tests.tampering import tamper
from tests.world import BOND, PARIS, TICK, WIDE, M, order, quote


def picture(world, isin=BOND):
    world.writer.step([])
    state = world.writer.engine.state
    return pictures.public(state, state.books[isin])


def test_a_trade_is_stored_with_what_annex_f_asks_for(world):
    trade = world.api("operations").read(f"trades/{world.trade(price='107.20')}/")
    assert {
        name: trade[name] for name in ("buyer", "seller", "isin", "price", "size", "executed_at", "aggressor")
    } == {
        "buyer": "BORA",
        "seller": "ALBA",
        "isin": WIDE,
        "price": "107.20",
        "size": 5 * M,
        "executed_at": "2026-03-02T14:30:00+01:00",
        "aggressor": "sell",
    }


@pytest.mark.parametrize("with_checkpoint", [True, False])
def test_a_new_writer_rebuilds_the_exact_state(world, with_checkpoint):
    world.send("ALBA", quote(bid="99.50", ask="99.56", size=10 * M))
    world.send("BORA", quote(bid="99.50"), order("buy", "99.56"))
    if not with_checkpoint:
        Checkpoint.objects.all().delete()
    assert Writer("FR").engine.state == world.writer.engine.state


def test_a_repeat_after_a_restart_gets_the_first_answer_and_no_second_trade(world):
    world.send("BORA", quote(bid="99.50", size=20 * M))
    first = world.send("ALBA", order("sell", "99.50", id="once"))
    count, world.writers["FR"] = Trade.objects.count(), Writer("FR")
    assert world.send("ALBA", order("sell", "99.50", id="once")) == first
    assert ([event["type"] for event in first], Trade.objects.count()) == (["accepted", "trade"], count)


def test_a_failed_commit_leaves_no_trade_no_event_and_the_old_book(world):
    world.send("BORA", quote(bid="99.50"))
    counts = [model.objects.count() for model in (Trade, JournalBatch, FirmEvents)]
    with connection.cursor() as cursor:
        cursor.execute("SET CONSTRAINTS ALL IMMEDIATE")
        cursor.execute("ALTER TABLE trading_firmevents ADD CHECK (false) NOT VALID")
    with pytest.raises(DatabaseError), transaction.atomic():
        world.send("ALBA", order("sell", "99.50"))
    assert [model.objects.count() for model in (Trade, JournalBatch, FirmEvents)] == counts
    state = Writer("FR").engine.state
    assert pictures.public(state, state.books[BOND])["bids"] == [{"price": "99.50", "size": 5 * M}]


def test_a_former_writer_cannot_commit(world):
    world.send("BORA", quote(bid="99.50"))
    Writer("FR")
    with pytest.raises(Deposed):
        world.send("ALBA", order("sell", "99.50"))


def test_the_book_is_purged_at_half_past_five_and_not_before(world):
    world.send("BORA", quote(bid="99.50"))
    world.go_to(datetime(2026, 3, 2, 17, 30, tzinfo=PARIS) - TICK)
    assert picture(world)["bids"]
    world.wait(TICK)
    assert picture(world)["bids"] == []
    assert world.send("BORA", quote(bid="99.50"))[0]["article"] == "FR Annex C"


def test_a_firms_events_have_no_gap_and_resume_from_any_number(world):
    world.send("ALBA", quote(bid="99.50"), quote(bid="99.51"), quote(bid="99.52"))
    last = feed.last_seq("FR", "ALBA")
    seen = [0]
    while events := world.api("ALBA").read(f"markets/FR/events/?after={seen[-1]}")["results"]:
        seen += [event["seq"] for event in events]
    assert seen == list(range(last + 1))
    assert [msgspec.json.decode(one)["seq"] for one in feed.after("FR", "ALBA", last - 2)] == [last - 1, last]


def test_the_journal_replays_to_the_stored_trades(world):
    world.trade()
    assert verification.verify("FR") == tuple(
        model.objects.filter(market="FR").count() for model in (JournalBatch, Trade)
    )


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        (
            "UPDATE trading_trade SET price = price + 1 WHERE number = 3",
            "trade number 3 is missing, or differs",
        ),
        ("DELETE FROM trading_trade WHERE number = 3", "trade number 3 is missing, or differs"),
        ("UPDATE trading_journalbatch SET at = at + '1 s' WHERE number = 4", "batch 4 has been altered"),
        ("DELETE FROM trading_journalbatch WHERE number = 4", "batch 4 is missing"),
    ],
)
def test_the_database_refuses_a_change_and_verify_notices_one_forced_through(world, statement, message):
    with pytest.raises(DatabaseError), transaction.atomic(), connection.cursor() as cursor:
        cursor.execute(statement)
    tamper(statement)
    with pytest.raises(Invalid, match=message):
        verification.verify("FR")


def test_a_firm_never_learns_its_counterparty(world):
    trade = world.trade()
    seen = world.api("ALBA").read(f"trades/{trade}/")
    assert (seen["side"], seen["seller"], seen["buyer"]) == ("sell", "ALBA", None)
    assert world.api("ALBA").all("trades/?search=BORA") == []
    portal = world.browser("ALBA")
    for page in (f"/portal/trades/{trade}/", "/portal/trades/", "/screen/FR/blotter/"):
        assert "bora" not in portal.get(page).text.lower()
    by_buyer, unsorted = (
        portal.get(f"/portal/trades/{query}").context["rows"] for query in ("?sort=buyer__code", "")
    )
    assert [url for url, _ in by_buyer] == [url for url, _ in unsorted]


def test_a_debt_office_reads_every_trade_in_its_issuers_bonds_and_no_other(world):
    office = world.api("dmo")
    assert len(office.all("trades/")) == Trade.objects.filter(instrument__bond__issuer="FR").count()
    assert {trade["market"] for trade in office.all("trades/")} == {"FR", "EBM"}
    assert office.read(f"trades/{world.trade()}/")["buyer"] == "BORA"
    Bond.objects.filter(isin=WIDE).update(issuer="BE")
    assert WIDE not in {trade["isin"] for trade in office.all("trades/")}


def test_verify_notices_a_trade_marked_cancelled_outside_the_procedure(world):
    Trade.objects.filter(number=3).update(state="cancelled")
    with pytest.raises(Invalid, match="number 3 and the journal disagree"):
        verification.verify("FR")
