"""EBM 6.3."""

from decimal import Decimal

import pytest

from apps.markets.models import Market
from apps.reporting import changes, journal_days
from apps.reporting.models import Change
from tests.back_office import cancel, deal, rows_of, work
from tests.world import BOND, OLO, M, paris, pdf_text, quote, refusal

pytestmark = pytest.mark.usefixtures("quiet")
DAY = "since=2026-03-03&until=2026-03-03"


def test_an_office_sees_its_own_issuers_bonds_across_markets_and_no_others(world):
    world.go_to(paris("2026-03-03"))
    deal(world, "100.27", 30 * M)
    deal(world, "100.27", 10 * M, market="EBM", seller="DUNE")
    deal(
        world, world.instrument(OLO, "EBM")["reference_price"], 10 * M, isin=OLO, market="EBM", seller="EIDER"
    )
    cancel(world, deal(world, "100.27"))
    office = world.api("dmo")
    seen = office.read(f"issuer-activity/?{DAY}")
    assert [(one["market"], one["share"]) for one in seen["markets"]] == [("FR", "75.00"), ("EBM", "25.00")]
    assert [(one["firm"], one["bought"], one["sold"], one["share"]) for one in seen["dealers"]] == [
        ("BORA", 40 * M, 0, "50.00"),
        ("ALBA", 0, 30 * M, "37.50"),
        ("DUNE", 0, 10 * M, "12.50"),
    ]
    assert office.read(f"issuer-activity/?{DAY}&isin={OLO}")["total"]["trades"] == 0
    refusal(office.get("issuer-activity/?issuer=BE"), 403)
    assert [one["firm"] for one in world.api("dmo-be").read(f"issuer-activity/?{DAY}")["dealers"]] == [
        "BORA",
        "EIDER",
    ]
    assert [
        one["Share, %"] for one in rows_of(office.get(f"issuer-activity.csv?{DAY}&table=markets").content)
    ] == ["75.00", "25.00"]
    assert "Bora Rates Bank AG" in pdf_text(office.get(f"issuer-activity.pdf?{DAY}").content)
    page = world.browser("dmo").get(f"/activity/?{DAY}").content.decode()
    assert ("37.5%" in page, "Eider" in page) == (True, False)
    assert "one to 366 days" in refusal(office.get("issuer-activity/?since=2024-01-01"))


def test_spreads_and_depth_come_the_next_day(world):
    world.go_to(paris("2026-03-03", "08:15"))
    world.send("ALBA", quote(bid="99.70", ask="99.78", size=10 * M))
    world.send("BORA", quote(bid="99.72", ask="99.80"))
    world.go_to(paris("2026-03-04", "00:00"))
    world.writer.step([])
    journal_days.sum_up_until(Market.objects.get(pk="FR"), paris("2026-03-03").date())
    (day,) = world.api("dmo").read(f"issuer-activity/?{DAY}&isin={BOND}")["days"]
    assert (day["spread_cents"], day["spread_bp"], day["depth"]) == ("6.00", None, 15 * M)


def test_its_scores_are_the_mean_of_the_daily_scores_that_it_reads(world):
    office = world.api("dmo-be")
    for one in (found := office.read("issuer-activity/")["scores"]):
        days = office.all(f"daily-scores/?market={one['market']}&firm={one['firm']}&since=2026-01-31")
        scores = [Decimal(day["score"]) for day in days if day["score"] is not None]
        assert (one["days"], Decimal(one["score"])) == (
            len(scores),
            round(100 * sum(scores) / len(scores), 2),
        )
    assert {one["market"] for one in found} == {"BE", "EBM"}


def follow(api, after, query=""):
    work()
    found = []
    while True:
        page = api.read(f"changes/?after={after}{query}")
        found, after = found + page["results"], page["after"]
        if not page["next"]:
            return found, after


def test_the_feed_gives_each_change_once_in_order_and_only_what_its_reader_may_read(world, monkeypatch):
    monkeypatch.setattr(changes, "_A_SCAN", 2)
    work()
    office, start = world.api("dmo"), Change.objects.latest("pk").pk
    trades = [deal(world, "100.27") for _ in range(3)]
    deal(world, world.instrument(OLO, "EBM")["reference_price"], 10 * M, isin=OLO, market="EBM")
    cancel(world, trades[1])
    found, after = follow(office, start)
    assert [(one["collection"], int(one["id"]), one["action"]) for one in found] == [
        *(("trades", trade, "trade.conclude") for trade in trades),
        ("trades", trades[1], "trade.cancel"),
    ]
    assert office.client.get(found[-1]["url"]).json()["state"] == "cancelled"
    assert follow(office, after) == ([], after)
    assert len(follow(world.api("operations"), start, "&collection=cancellations")[0]) == 2
    refusal(office.get(f"changes/?after={after + 1}"))
    refusal(office.get("changes/?collection=cases"))
    refusal(world.api("ALBA").get("changes/"), 403)


def test_from_its_start_the_feed_names_every_trade_and_score_that_an_office_reads(world):
    office = world.api("dmo-be")
    found = follow(office, 0)[0]
    for name in ("trades", "daily-scores", "monthly-scores", "allocations", "instruments"):
        assert {one["id"] for one in found if one["collection"] == name} == {
            str(one["id"]) for one in office.all(f"{name}/")
        }, name
