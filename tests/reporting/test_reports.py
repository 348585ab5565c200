"""EBM 6.2, 6.4.5, and 3.3.1 d and q."""

import hashlib
from decimal import Decimal

import pytest
from django.test import Client

from apps.core import clock, deadlines
from apps.markets.models import Market
from apps.reporting import journal_days, reports
from apps.reporting.models import Report
from apps.reporting.writers import WRITERS, job
from apps.sandbox.demo import cast
from apps.trading.models import Trade
from tests.back_office import cancel, deal, report, reprice, rows_of, void, work
from tests.shared_files import needs_shared, valid_xml
from tests.world import TEN, M, due, end_of, order, paris, quote, refusal

pytestmark = pytest.mark.usefixtures("quiet")
DAY = "2026-03-03"


def close(world, market="FR", day=DAY):
    world.go_to(paris(day, "18:30"))
    world.writer_of(market).step([])
    work()


def test_order_records_have_51_fields_and_list_what_they_lack(world, monkeypatch):
    monkeypatch.setattr(job, "_A_CHUNK", 500)
    world.go_to(paris(DAY))
    deal(world, "100.27", seller="HERON")
    world.send("ALBA", quote(TEN, ask="100.40", algorithm="-mm"), order("buy", "100.00", isin="FR0000000002"))
    close(world)
    made, content = report(world, "order_records", DAY, who="authority")
    assert (made["sha256"], made["size"]) == (hashlib.sha256(content).hexdigest(), len(content))
    rows = [one for one in rows_of(content) if one["21_event"]]
    assert {len(one) for one in rows} == {51}
    assert [one["21_event"] for one in rows] == ["NEWO", "NEWO", "FILL", "FILL", "NEWO", "REMO", "EXPI"]
    filled = {name.partition("_")[0]: value for name, value in rows[3].items() if value}
    assert filled == {
        "1": cast.firm("BORA").lei,
        "2": "false",
        "4": "DEDEMO00002",
        "5": "DEDEMO00002",
        "7": "DEAL",
        "8": "false",
        "9": "2026-03-03T11:00:00.000000Z",
        "10": "DAVY",
        "12": "2026-03-03T22:59:59.999999Z",
        "13": "2026-03-03T11:00:00.000000Z",
        "15": "4",
        "16": "FMTS",
        "17": TEN,
        "18": TEN,
        "19": DAY,
        "20": "FR20260303-1",
        "21": "FILL",
        "22": "QUOTE",
        "23": "LMTO",
        "24": "100.27",
        "28": "100.27",
        "31": "PERC",
        "32": "BUYI",
        "33": "FIRM",
        "34": "NOML",
        "35": "EUR",
        "36": "5000000",
        "37": "0",
        "38": "0",
        "39": "5000000",
        "43": "false",
        "44": "PASV",
        "45": "true",
        "48": rows[2]["48_transaction_id"],
        "49": "open",
    }
    assert (rows[2]["5_execution_within_firm"], rows[4]["5_execution_within_firm"]) == ("", "'-mm")
    assert {one["what"][:39]: one["rows"] for one in made["gaps"]} == {
        "HERON trader of HERON has no national i": 2,
        "ALBA sent an order in no trader’s name.": 1,
    }
    assert world.notices("compliance", "report_done")
    steps = world.api("compliance").read(f"reports/{made['id']}/timeline/")["results"]
    assert (steps[-1]["summary"], steps[-1]["who"][:17]) == ("Downloaded", "Markets authority")
    assert len(rows_of(report(world, "order_records", DAY, firm="bora", isin=TEN)[1])) < made["rows"]


def test_order_to_trade_ratios(world):
    world.go_to(paris(DAY))
    world.send("BORA", quote(TEN, bid="100.20", ask="100.40"))
    deal(world, "100.27")
    rows = rows_of(report(world, "order_to_trade", DAY)[1])
    # BORA: two new sides, one of them changed, and the other cancelled.
    assert [
        (one["firm"], one["orders"], one["transactions"], one["ratio_by_number"], one["ratio_by_volume"])
        for one in rows
    ] == [
        ("ALBA", "1", "1", "0.00", "0.00"),
        ("BORA", "5", "1", "4.00", "4.00"),
    ]


def transactions(world, day=DAY):
    made, content = report(world, "transactions", day, "EBM")
    return made, [one[0] for one in valid_xml(content)] if content else []


@needs_shared
def test_transactions_are_reported_only_for_a_firm_outside_mifir(world):
    world.go_to(paris(DAY))
    own = {"market": "EBM", "seller": "ORIEL"}
    kept, changed = deal(world, "100.27", **own), deal(world, "99.27", **own)
    cancel(world, deal(world, "100.28", **own), "ORIEL")
    deal(world, "100.27", market="EBM")
    reprice(world, changed, "100.26", "ORIEL")
    made, (first, second) = transactions(world)
    paths = (
        "ExctgPty",
        "Buyr/AcctOwnr/Id/LEI",
        "Tx/Qty/NmnlVal",
        "Tx/NetAmt",
        "Tx/TradVn",
        "ExctgPrsn/Prsn/Othr/Id",
        "AddtlAttrbts/ShrtSellgInd",
    )
    cash = world.api("ORIEL").read(f"trades/{kept}/")["cash_amount"]
    assert list(map(first.findtext, paths)) == [
        cast.firm("ORIEL").lei,
        cast.firm("BORA").lei,
        "5000000",
        cash,
        "EBMX",
        "ATDEMO00015",
        "UNDI",
    ]
    assert (second.findtext("Tx/Pric/Pric/Pctg"), made["gaps"]) == ("100.26", [])


@needs_shared
def test_each_daily_file_has_what_the_last_lacked_and_corrects_only_what_was_sent(world):
    def daily(day):
        world.go_to(paris(day))
        for _ in range(2):
            reports.ask_for_transactions(Market.objects.get(pk="EBM"))
        while reports.make_next():
            pass
        made = Report.objects.get(market="EBM", asked_at=clock.now())
        sent = [one[0] for one in valid_xml(b"".join(reports.pieces(made)))] if made.size else []
        return [(one.tag, codes.get(one.findtext("TxId")[:-1])) for one in sent]

    codes = {}
    world.api("compliance").do(f"{world.membership('HERON', 'EBM')}set-reporting/", reported_from=DAY)
    daily(DAY)
    sellers = {
        "kept": "ORIEL",
        "voided": "ORIEL",
        "changed": "ORIEL",
        "lacking": "HERON",
        "never sent": "HERON",
    }
    trades = {name: deal(world, "100.27", market="EBM", seller=seller) for name, seller in sellers.items()}
    codes = {Trade.objects.get(pk=pk).code: name for name, pk in trades.items()}
    assert daily("2026-03-04") == [("New", "kept"), ("New", "voided"), ("New", "changed")]
    void(trades["voided"])
    void(trades["never sent"])
    Trade.objects.filter(pk=trades["changed"]).update(cash_amount=1)
    identity = {"scheme": "NIDN", "branch_country": "BE", "national_id": "BE1"}
    world.api("HERON officer").do(f"users/{world.user('HERON').pk}/identify/", **identity)
    assert daily("2026-03-05") == [
        ("New", "lacking"),
        ("Cxl", "voided"),
        ("Cxl", "changed"),
        ("New", "changed"),
    ]
    assert daily("2026-03-06") == []


@needs_shared
def test_a_transaction_that_lacks_an_input_is_listed_and_left_out_until_it_is_given(world):
    world.api("compliance").do(f"{world.membership('HERON', 'EBM')}set-reporting/", reported_from=DAY)
    world.go_to(paris(DAY))
    deal(world, "100.27", market="EBM", buyer="HERON")
    made, sent = transactions(world)
    assert (sent, [one["rows"] for one in made["gaps"]]) == ([], [1])
    assert made["gaps"][0]["what"] in world.api("compliance").read("markets/EBM/missing-inputs/")["missing"]
    refusal(world.api("compliance").get(f"reports/{made['id']}/file/"), 409)
    path, identity = f"users/{world.user('HERON').pk}/", {"scheme": "CONCAT", "branch_country": "BE"}
    assert "CONCAT has" in refusal(
        world.api("HERON officer").post(f"{path}identify/", identity | {"national_id": "BE1"})
    )
    world.api("HERON officer").do(f"{path}identify/", **identity, national_id="be19800113demo#trade")
    assert "19800113" not in str(world.api("management").read(f"{path}timeline/"))
    (sent,) = transactions(world)[1]
    assert [sent.findtext(path) for path in ("ExctgPrsn/Prsn/Othr/Id", "Sellr/AcctOwnr/Id/LEI")] == [
        "BE19800113DEMO#TRADE",
        cast.Firm("LCHSA").lei,
    ]


def test_execution_quality_gives_a_row_for_each_bond_and_day_and_can_be_published(world):
    world.go_to(paris(DAY, "08:15"))
    world.writer.step([])
    world.go_to(paris(DAY, "10:00"))
    world.send("DUNE", quote(TEN, bid="100.20", ask="100.30", size=50 * M))
    world.go_to(paris(DAY, "10:31"))
    world.send("ALBA", order("buy", "100.30", TEN), order("sell", "100.20", TEN, 10 * M))
    world.go_to(paris(DAY, "10:40"))
    world.send("ALBA", order("buy", "100.30", TEN, 30 * M))
    cancel(world, deal(world, "100.25"))
    close(world)
    asking = {"market": "FR", "kind": "execution_quality", "first_day": DAY}
    assert "ends on 31 Mar" in refusal(world.api("compliance").post("reports/", asking))
    world.go_to(paris("2026-03-31"))
    world.api("operations").do(
        f"instruments/{world.instrument(TEN)['id']}/set-thresholds/", day="2026-03-31", liquid=False
    )
    deal(world, "100.27")
    close(world, day="2026-04-01")
    made, content = report(world, "execution_quality", DAY)
    (row,) = [one for one in rows_of(content) if (one["t1_day"], one["t2_isin"]) == (DAY, TEN)]
    expected = {
        "t1_mic": "FMTS",
        "t1_failed_transactions": "1",
        "t2_cfi": "DBFTFB",
        "t5_costs_percent": "",
        "t3_0930_range1_average_price": "100.250000",
        "t3_0930_range1_value": "15035000.00",
        "t3_0930_range3_first_size": "30000000",
        "t3_0930_range3_first_bid": "100.20",
        "t3_0930_range2_first_size": "",
        "t4_weighted_price": "100.277778",
        "t4_lowest_price": "100.200000",
        "t6_median_transaction": "10000000",
        "t6_orders": "7",
        "t7_1130_offer_size": "15000000",
        "t8_spread": "0.100000",
        "t8_effective_spread": "0.100000",
    }
    assert {name: row[name] for name in expected} == expected
    assert any("March 2026 have not been issued" in one["what"] for one in made["gaps"])
    address = f"/public/reports/{made['id']}/"
    assert Client().get(address).status_code == 404
    assert "deferred until 2 Apr 2026, 19:15" in refusal(
        world.api("compliance").post(f"reports/{made['id']}/publish/"), 409
    )
    world.go_to(paris("2026-04-02", "19:15"))
    world.api("compliance").do(f"reports/{made['id']}/publish/")
    assert b"".join(Client().get(address).streaming_content) == content
    assert b"ALBA" not in content
    assert Decimal(row["t8_quote_presence_percent"]) == round(Decimal(100 * 450) / 555, 2)


def test_a_report_that_its_worker_died_on_starts_again_and_one_that_fails_keeps_nothing(world, monkeypatch):
    whole, desk = report(world, "order_to_trade", "2026-03-02")[1], world.api("compliance")

    def ask():
        return desk.do("reports/", market="FR", kind="order_to_trade", first_day="2026-03-02")["id"]

    def break_with(error):
        def write(job):
            job.write("x" * 2**20)
            raise error

        monkeypatch.setitem(WRITERS, "order_to_trade", write)

    first = ask()
    break_with(SystemExit)
    with pytest.raises(SystemExit):
        reports.make_next()
    monkeypatch.undo()
    reports.make_next()
    assert b"".join(desk.get(f"reports/{first}/file/").streaming_content) == whole
    second = ask()
    break_with(KeyError)
    reports.make_next()
    assert (desk.read(f"reports/{second}/")["state"], Report.objects.get(pk=second).chunks.count()) == (
        "failed",
        0,
    )


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"first_day": "2026-03-03"}, "still to come"),
        ({"first_day": "2026-01-30", "last_day": "2026-03-02"}, "one to 31 days"),
        ({"firm": "MAPLE"}, "never been a member"),
        ({"isin": "XX"}, "never listed"),
        ({"market": "BVUS"}, "market"),
    ],
)
def test_a_request_that_cannot_be_met_says_why(world, change, words):
    asking = {"market": "FR", "kind": "order_records", "first_day": "2026-03-02"}
    assert words in refusal(world.api("authority").post("reports/", asking | change))


def test_a_quarters_report_is_asked_for_unbidden_and_is_due_three_months_later(world):
    close(world, day="2026-04-01")
    market, compliance = Market.objects.get(pk="FR"), world.api("compliance")
    journal_days.sum_up_until(market, market.today)
    for _twice in range(2):
        reports.ask_for_quality(market)
    unbidden = Report.objects.get(kind="execution_quality", asked_by=None)
    assert due(compliance.read(f"reports/{unbidden.pk}/"), "publication") == end_of("2026-06-30")
    first, second = (report(world, "execution_quality", DAY)[0]["id"] for _twice in range(2))
    compliance.do(f"reports/{first}/publish/")
    assert deadlines.of(unbidden).get().state == "met"
    assert "already published" in refusal(compliance.post(f"reports/{second}/publish/"), 409)
