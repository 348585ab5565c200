"""What `verify` notices, even from someone who can turn the database's triggers off."""

import pytest

from apps.core.errors import Invalid
from apps.trading import journal, verification
from apps.trading.engine import inputs
from apps.trading.models import JournalBatch, Trade
from tests.tampering import tamper
from tests.world import order, quote

TRADE, BATCH = "market_id = 'FR' AND number = {trade}", "market_id = 'FR' AND number = {batch}"
HEAD = "UPDATE trading_journalhead SET batch = batch {} WHERE market_id = 'FR'"


@pytest.fixture
def last(world):
    """The numbers of the last trade, and of the batch that made it and ends the journal."""
    trade = Trade.objects.get(pk=world.trade())
    return {"trade": trade.number, "batch": trade.batch}


@pytest.mark.parametrize(
    "change",
    [
        "price = price + 0.00000001",
        "size = size + 1",
        "executed_at = executed_at + '1 microsecond'",
        "buyer_id = seller_id, seller_id = buyer_id",
        "instrument_id = instrument_id - 1",
        "buyer_trader_id = 1",
        "seller_trader_id = 1",
        "aggressor = 'buy'",
        "kind = 'registered'",
        "ccp = NOT ccp",
        "batch = batch - 1",
        "buyer_algorithm = 'other'",
        "seller_algorithm = 'other'",
        "buyer_making = NOT buyer_making",
        "seller_making = NOT seller_making",
        "mid_before = 100",
    ],
)
def test_any_altered_term_of_a_trade_is_noticed(last, change):
    tamper(f"UPDATE trading_trade SET {change} WHERE {TRADE}".format(**last))
    with pytest.raises(Invalid, match=f"FR trade number {last['trade']} is missing, or differs"):
        verification.verify("FR")


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        (f"DELETE FROM trading_trade WHERE {TRADE}", "number {trade} is missing"),
        (
            f"UPDATE trading_trade SET original_price = price, price = 100 WHERE {TRADE}",
            "number {trade} and the journal disagree on its agreed price",
        ),
        (f"DELETE FROM trading_journalbatch WHERE {BATCH}", "batch {batch} is missing"),
        (f"UPDATE trading_journalbatch SET inputs = 'x' WHERE {BATCH}", "batch {batch} has been altered"),
        (f"UPDATE trading_journalbatch SET day = day + 1 WHERE {BATCH}", "batch {batch} has been altered"),
        (f"UPDATE trading_journalbatch SET format = 1 WHERE {BATCH}", "batch {batch} has been altered"),
        (f"UPDATE trading_journalbatch SET digest = '' WHERE {BATCH}", "batch {batch} has been altered"),
        (
            f"DELETE FROM trading_journalbatch WHERE {BATCH}; {HEAD.format('- 1')}",
            "number {trade} is stored, but the journal does not make it",
        ),
        (f"DELETE FROM trading_trade WHERE {TRADE}; {HEAD.format('- 1')}", "batches after its recorded end"),
        (HEAD.format("+ 1"), "is missing"),
    ],
)
def test_a_change_at_the_journals_end_is_noticed(last, statement, message):
    tamper(statement.format(**last))
    with pytest.raises(Invalid, match=message.format(**last)):
        verification.verify("FR")


def test_a_batch_that_is_rewritten_and_sealed_again_breaks_the_next(world, last):
    world.send("BORA", quote(bid="99.50"))
    stored = JournalBatch.objects.filter(market="FR").values_list(*journal.Batch._fields)
    before, batch = (journal.Batch(*stored.get(number=last["batch"] - back)) for back in (1, 0))
    forged = batch._replace(inputs=journal.pack([*journal.unpack(batch.inputs), inputs.Tick()]))
    digest = journal.seal("FR", before.digest, forged)
    values = f"inputs = '\\x{forged.inputs.hex()}', digest = '\\x{digest.hex()}'"
    tamper(f"UPDATE trading_journalbatch SET {values} WHERE {BATCH}".format(**last))
    with pytest.raises(Invalid, match=f"batch {last['batch'] + 1} has been altered"):
        verification.verify("FR")


def test_flags_and_algorithms_that_were_stored_rightly_pass(world):
    world.send("BORA", quote(bid="99.50", ask="99.60", algorithm="maker"))
    world.send("ALBA", order("sell", "99.50", algorithm="taker"))
    trade = Trade.objects.latest("pk")
    assert (trade.buyer_making, trade.buyer_algorithm, trade.seller_algorithm) == (True, "maker", "taker")
    assert verification.verify("FR") == (trade.batch, trade.number)
