"""The shipped rulebooks, against the published figures and the interpretations."""

from datetime import UTC, date, datetime

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from apps.markets import glossary, hours, parameters, rulebook
from apps.markets.rulebook import Phase
from apps.sandbox.demo import cast, people
from apps.sandbox.demo.stage import Stage
from apps.trading import verification
from tests.world import ELIGIBLE, PARIS, START, M, order, paris, quote, refusal

TODAY = date(2026, 3, 2)


def test_each_market_has_its_currency_calendar_and_classes():
    shipped = {code: rulebook.shipped(code) for code in rulebook.shipped_sources()}
    assert {
        code: (one.currency, one.hours.calendar.value, " ".join(one.instruments.classes))
        for code, one in shipped.items()
    } == {
        "FR": ("EUR", "TARGET", "OAT BTAN OATI TEC BTF STRIP"),
        "BE": ("EUR", "TARGET", "OLO BFR BTC BFS"),
        "FI": ("EUR", "TARGET", "RFG"),
        "DK": ("DKK", "Danish banks", "DKB DKL DIL DKT"),
        "EBM": ("EUR", "TARGET", "GOV SOV QUASI COVERED"),
        "BVUS": ("USD", "US bonds", "UST USB"),
    }


@pytest.mark.parametrize("code", list(rulebook.shipped_sources()))
def test_every_parameter_has_a_label_and_every_rule_an_article(code):
    listed = parameters.of(rulebook.shipped(code))
    assert all(glossary.label(one) and glossary.text(one) for one in listed)
    assert [one.key for one in listed if one.assumed and not one.article] == []


@pytest.mark.parametrize(
    ("code", "moment", "phase"),
    [
        ("BVUS", "2026-03-02T12:59", Phase.CLOSED),
        ("BVUS", "2026-03-02T13:00", Phase.OPEN),
        ("BVUS", "2026-03-09T12:00", Phase.OPEN),  # New York's summer time starts before Europe's.
        ("BVUS", "2026-03-09T21:00", Phase.CLOSED),
        ("BVUS", "2026-11-26T15:00", Phase.CLOSED),
        ("DK", "2026-04-02T10:00", Phase.CLOSED),
        ("FI", "2026-04-02T10:00", Phase.OPEN),
        ("EBM", "2026-03-02T07:05", Phase.PRE_MARKET),
    ],
)
def test_each_market_keeps_its_own_hours(code, moment, phase):
    timetable = hours.Timetable(rulebook.shipped(code).hours)
    assert timetable.phase_at(datetime.fromisoformat(moment).replace(tzinfo=UTC)) == phase


@pytest.mark.parametrize(
    ("code", "table", "maturity", "bucket"),
    [
        ("FR", "bonds", "2027-03-02", ""),
        ("FR", "bonds", "2027-03-03", "A"),
        ("FR", "bonds", "2029-09-02", "A"),
        ("FR", "bonds", "2029-09-03", "B"),
        ("FR", "bonds", "2037-09-02", "C"),
        ("FR", "bonds", "2043-03-03", "E"),
        ("FR", "bonds", "2061-03-03", "F"),
        ("FR", "bills", "2026-06-02", "3 months"),
        ("FR", "bills", "2026-06-03", "6 months"),
        ("BE", "bonds", "2027-06-02", ""),
        ("BE", "bonds", "2039-09-02", "C"),
        ("BE", "bonds", "2039-09-03", "D"),
        ("BE", "bonds", "2066-03-02", "E"),
        ("FI", "bonds", "2038-03-02", "BC"),
        ("FI", "bonds", "2038-03-03", "BD"),
        ("DK", "DKL", "2032-09-02", "LB"),
    ],
)
def test_the_upper_edge_belongs_to_the_bucket(code, table, maturity, bucket):
    assert rulebook.shipped(code).instruments.buckets[table].of(TODAY, date.fromisoformat(maturity)) == bucket


@pytest.mark.parametrize(
    ("market", "code", "maturity", "sizes"),
    [
        ("BE", "OLO", "2026-09-28", (10 * M, 2_500_000, 500_000)),
        ("BE", "OLO", "2039-09-02", (10 * M, 2_500_000, 500_000)),
        ("BE", "OLO", "2039-09-03", (5 * M, 2_500_000, 500_000)),
        ("BE", "OLO", "2066-03-03", (2_500_000, 2_500_000, 500_000)),
        ("BE", "BFR", "2030-03-28", (2_500_000, 2_500_000, 500_000)),
        ("BE", "BTC", "2026-09-10", (10 * M, 2_500_000, 500_000)),
        ("BE", "BFS", "2040-03-28", (M, M, 500_000)),
        ("FI", "RFG", "2031-04-15", (2_500_000, 2_500_000, 500_000)),
        ("DK", "DKB", "2031-11-15", (10 * M, 10 * M, 5 * M)),
        ("EBM", "GOV", "2031-02-15", (M, M, 500_000)),
    ],
)
def test_minimum_sizes_and_increments(world, market, code, maturity, sizes):
    bond = world.list_bond(market, code, maturity, coupon=None if code in ("BTC", "BFS") else "2")
    assert (bond["min_quote_size"], bond["min_order_size"], bond["size_increment"]) == sizes


def test_an_olo_rolls_into_a_shorter_bucket_and_its_minimum_quote_follows(world):
    isin = world.list_bond("BE", "OLO", "2039-09-03", coupon="3")["isin"]
    assert world.send("ALBA", quote(isin, bid="99.00"), market="BE")[0]["type"] == "accepted"
    world.wait(days=1)
    assert world.instrument(isin, "BE")["bucket"] == "C"
    assert "minimum of 10,000,000" in world.send("ALBA", quote(isin, bid="99.00"), market="BE")[0]["reason"]
    assert world.send("ALBA", order("buy", "99.00", isin, 2_500_000), market="BE")[0]["type"] == "accepted"


def test_ebm_replies_to_an_applicant_in_ten_working_days(world):
    world.go_to(paris("2026-03-30"))
    application = people.submitted(
        Stage(START.date(), PARIS), cast.READY, market="EBM", monthly_turnover=None
    )
    (deadline,) = world.api("compliance").read(f"applications/{application.pk}/")["deadlines"]
    assert deadline["due"][:16] == "2026-04-15T23:59"  # Good Friday and Easter Monday do not count.


@pytest.mark.parametrize(("role", "met"), [("market_maker", False), ("price_taker", True)])
def test_belgium_asks_more_net_worth_of_a_market_maker(world, role, met):
    answers = {"role": role, "net_worth": 249_999_999, "monthly_turnover": 25 * M}
    application = people.submitted(Stage(START.date(), PARIS), cast.READY, market="BE", **answers)
    assert all(finding.met for finding in application.findings()) is met


def test_bondvision_has_no_order_book(world):
    assert "no order book" in refusal(world.api("operations").get("markets/BVUS/books/"), 404)


def test_an_ebm_poll_draws_market_makers(world):
    isin = world.list_bond("EBM", "GOV", "2034-05-15", coupon="3", **ELIGIBLE)["isin"]
    trade = world.trade(isin=isin, price="99.00", market="EBM")
    request = world.api("ALBA").do("cancellations/", trade=trade, reason="Wrong price.")
    world.api("BORA").do(f"cancellations/{request['id']}/refuse/")
    world.wait(seconds=1)
    polled = {poll["firm"] for poll in world.api("operations").all("polls/?market=EBM")}
    assert len(polled) == 5
    assert not polled & {"ALBA", "BORA", "ORIEL"}


SEVENTH = (
    """
code = "PT"
name = "Lisbon"
title = "Lisbon Market Rules"
effective_from = 2026-01-01
currency = "EUR"

[hours]
time_zone = { value = "Europe/Lisbon", article = "PT 1" }
calendar = { value = "TARGET", article = "PT 1" }
open = { value = 09:00:00, article = "PT 1" }
closed = { value = 16:00:00, article = "PT 1" }

[admission]
reply_days = { value = 5, article = "PT 2" }
reminder_days_before = { value = [], article = "PT 2" }
tell_secretariat = { value = false, article = "PT 2" }
agreement = { value = "Contrato", article = "PT 2" }
criteria = [{ kind = "accepts_rules", label = "Undertaking", article = "PT 2" }]

[instruments]
issuer = { value = "PT", article = "PT 3" }

[instruments.classes.OT]
name = "Obrigação do Tesouro"
conventions = ["fixed"]
quoted_in = { value = "price", article = "PT 3" }
tick = { value = "0.05", article = "PT 3" }
min_size = { value = 3_000_000, article = "PT 3" }

[settlement]
days = { value = 3, article = "PT 5" }

[trading]
quote_increment = { value = 1_000_000, article = "PT 4" }
order_increment = { value = 1_000_000, article = "PT 4" }
depth_levels = { value = 3, article = "PT 4" }
max_size = { value = 50_000_000, article = "PT 4" }
price_band_percent = { value = 5, article = "PT 4" }
yield_band_points = { value = 1, article = "PT 4" }

"""
    + "[cancellation]"
    + rulebook.shipped_sources()["EBM"].partition("[cancellation]")[2].partition("[quoting]")[0]
)


def open_from(world, text, encoding="utf-8"):
    file = SimpleUploadedFile("PT.toml", text.encode(encoding))
    return world.api("management").client.post("/api/v1/markets/", {"file": file})


def test_a_seventh_market_opens_from_a_file_alone_and_trades(world):
    assert open_from(world, SEVENTH).json()["phase"] == "open"
    for firm in cast.MEMBERS[:2]:
        officer = world.api(f"{firm.code} officer")
        person = {"representative_name": "Head of rates", "representative_email": firm.email("rates")}
        path = f"applications/{officer.do('applications/', market='PT', accepts_rules=True, **person)['id']}/"
        officer.do(f"{path}submit/")
        membership = world.api("compliance").do(f"{path}admit/")["membership"]
        officer.do(f"memberships/{membership}/sign/", capacity="director", authorised=True)
        officer.do(f"memberships/{membership}/add-trader/", name="Trader", email=firm.email("trader"))
    isin = world.list_bond("PT", "OT", "2035-06-15", coupon="3.65")["isin"]
    rejected = world.send("ALBA", quote(isin, bid="99.01", size=3 * M), market="PT")[0]
    assert (rejected["article"], "tick, 0.05" in rejected["reason"]) == ("PT 4", True)
    trade = world.api("ALBA").read(
        f"trades/{world.trade(isin=isin, price='99.05', size=4 * M, market='PT')}/"
    )
    # 263 days of 3.65% have accrued by 5 March, which is 2.63.
    assert (trade["market"], trade["settlement_date"], trade["cash_amount"]) == (
        "PT",
        "2026-03-05",
        "4067200.00",
    )
    assert verification.verify("PT")[1] == 1
    for page in ("/screen/PT/", "/portal/markets/PT/", "/portal/markets/PT/?tab=yield-curve"):
        assert world.browser("ALBA").get(page).status_code == 200


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_rulebook_saved_on_windows_reads_the_same(world, encoding):
    opened = open_from(world, SEVENTH.replace("\n", "\r\n"), encoding).json()
    assert "Obrigação do Tesouro" in [one["value"] for one in opened["parameters"]]


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ('code = "PT"', 'code = "FR"', "already open"),
        ('conventions = ["fixed"]', "", "instruments.classes.OT.conventions"),
        ('["fixed"]', '["perpetual"]', "no convention 'perpetual'"),
        ('"0.05"', '"0.000000001"', "instruments.classes.OT: `tick`"),
        ("value = 3_000_000", "value = 60_000_000", "trading.max_size"),
        ("value = 50_000_000", "value = 1" + "0" * 30, "trading.max_size.value"),
        ('name = "Lisbon"', 'name = "Lis\\u0000bon"', "name:"),
    ],
)
def test_a_market_is_not_opened_from_a_faulty_file(world, old, new, named):
    assert named in refusal(open_from(world, SEVENTH.replace(old, new)))
    assert len(world.api("management").all("markets/")) == 6


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        (SEVENTH.replace("2026-01-01", "2026-03-03"), "cannot start on a later day"),
        (SEVENTH.replace('code = "PT"', 'code = "pt"'), "code: Expected 2 to 8 capitals or digits"),
        (f"# \N{REPLACEMENT CHARACTER}{SEVENTH}", "Line 1 has a character that cannot be read"),
        (
            rulebook.shipped_sources()["FI"].replace('"FI"', '"AT"'),
            "gives this LEI to another issuer, FI",
        ),
    ],
    ids=["later", "code", "garbled", "copied"],
)
def test_a_new_market_is_refused_in_plain_words(world, source, cause):
    assert cause in refusal(open_from(world, source))
