import random
from collections import Counter
from decimal import ROUND_HALF_UP, Decimal

from apps.core.calendars import Calendar
from apps.sandbox.demo import cast
from apps.settlement.models import Message
from tests.back_office import cancel, deal, void, work
from tests.shared_files import needs_shared, valid_xml
from tests.world import BILL, BOND, START, TEN, M, paris

_PRICES = {BOND: "99.74", TEN: "100.27", BILL: "2.085"}
# The demo's schedule for France.
_TIERS = {
    "aggressive": ((0, 25, "6.50"), (25, 1_000, "5.25"), (1_000, 10**9, "4.00")),
    "passive": ((0, 100, "2.00"), (100, 10**9, "1.25")),
    "mid": ((0, 10**9, "3.75"),),
}


def cents(amount):
    return amount.quantize(Decimal("0.01"), ROUND_HALF_UP)


def fees(firm, trades):
    millions = Counter()
    for one in trades:
        for side, party in (("buy", "buyer"), ("sell", "seller")):
            flow = "mid" if one["kind"] == "mid" else "aggressive" if one["aggressor"] == side else "passive"
            millions[flow] += Decimal(one["size"] * (one[party] == firm)) / M
    net = (3_000 if firm == "ORIEL" else 2_500) + sum(
        cents(max(min(millions[flow], upper) - lower, 0) * Decimal(rate))
        for flow, tiers in _TIERS.items()
        for lower, upper, rate in tiers
    )
    return net + (0 if firm == "BORA" else cents(net / 5))


@needs_shared
def test_trades_instructions_invoices_and_turnover_agree_to_the_cent(world, quiet, settings, tmp_path):
    settings.SETTLEMENT_DIR, chance, day, standing = tmp_path, random.Random(8), START.date(), []
    firms, desk, manager = (
        [one.code for one in cast.MEMBERS[:6]],
        world.api("operations"),
        world.api("management"),
    )
    while day.month == 3:
        world.go_to(paris(day, "15:00"))
        for _ in range(2):
            (seller, buyer), isin = chance.sample(firms, 2), chance.choice(list(_PRICES))
            trade = deal(
                world,
                _PRICES[isin],
                chance.randrange(20, 400) * M // 2,
                isin=isin,
                seller=seller,
                buyer=buyer,
            )
            if chance.random() < 0.15:
                work()
                cancel(world, trade, seller, buyer)
            else:
                standing.append(trade)
        day = Calendar("TARGET").add(day, 1)
    world.go_to(paris("2026-04-01", "09:00"))
    work()
    run = f"billing-months/{manager.all('billing-months/?market=FR&month=2026-03')[0]['id']}/"
    manager.do(f"{run}issue/")
    void(standing[3])
    work()
    for note in manager.all("invoices/?market=FR&state=draft"):
        manager.do(f"invoices/{note['id']}/issue/")

    every = desk.all("trades/?market=FR&since=2026-03-01&until=2026-03-31")
    trades = [one for one in every if one["state"] == "concluded"]
    assert len(every) - len(trades) > 3
    cash = sum(Decimal(one["cash_amount"]) for one in trades)

    sent = Message.objects.filter(
        instruction__trade__in=[one["id"] for one in every], written_at__isnull=False
    )
    documents = [valid_xml(bytes(one.xml)) for one in sent]
    cancelled = {one.findtext("AcctOwnrTxId/SctiesSttlmTxId/TxId") for one in documents}
    moved = Counter()
    for one in documents:
        if one.tag == "SctiesSttlmTxInstr" and one.findtext("TxId") not in cancelled:
            moved[one.findtext("SttlmAmt/CdtDbtInd")] += Decimal(one.findtext("SttlmAmt/Amt"))
    assert moved == {"CRDT": cash, "DBIT": cash}

    invoiced = Counter()
    for one in (papers := manager.all("invoices/?market=FR&month=2026-03")):
        invoiced[one["firm"]] += Decimal(one["total"])
    assert sum(one["is_credit"] for one in papers) == 2
    assert invoiced == {one.code: fees(one.code, trades) for one in cast.MEMBERS}
    numbers = sorted(one["number"] for one in manager.all("invoices/?market=FR"))
    assert numbers == [f"FR-2026-{number:05d}" for number in range(1, len(numbers) + 1)]

    activity = world.api("dmo").read("issuer-activity/?market=FR&since=2026-03-01&until=2026-03-31")
    nominal = sum(one["size"] for one in trades)
    assert activity["total"] == {"trades": len(trades), "nominal": nominal, "cash": str(cash), "unvalued": 0}
    for table, sides in (("days", 1), ("bonds", 1), ("dealers", 2)):
        assert sum(Decimal(one["cash"]) for one in activity[table]) == sides * cash
    assert sum(line["volume"] or 0 for one in papers for line in one["lines"]) == 2 * nominal
