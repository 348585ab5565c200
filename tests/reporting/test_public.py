"""EBM 6.1 and 6.4, with RTS 2."""

import json

import pytest
from django.test import Client

from apps.reporting.thresholds import Thresholds
from apps.sandbox.demo import cast
from tests.back_office import cancel, deal, reprice, work
from tests.world import BOND, START, TEN, TICK, Api, M, paris, quote, refusal

pytestmark = pytest.mark.usefixtures("quiet")


def public(path):
    work()
    response = Client().get(f"/api/v1/public/{path}")
    assert response.status_code == 200, response.content
    return response.json()["results"]


def since_the_start(rows):
    return [(one["price"], one["flags"]) for one in rows if one["executed_at"] >= "2026-03-02T13:30"]


def free(market="FR"):
    return since_the_start(public(f"trades/?market={market}")[::-1])


def subscriber(world, market="FR"):
    key = world.api("operations").do("feed-keys/", market=market, subscriber="Vendor")
    return key, Api(key["token"])


def test_a_subscriber_has_a_trade_at_once_and_the_public_fifteen_minutes_later(world):
    key, feed = subscriber(world)
    deal(world, "100.27", 7 * M)
    work()
    last = feed.read("feed/trades/")["results"][-1]
    assert {
        name: last[name]
        for name in ("isin", "price", "price_notation", "size", "currency", "venue", "executed_at")
    } == {
        "isin": TEN,
        "price": "100.27",
        "price_notation": "PERC",
        "size": 7 * M,
        "currency": "EUR",
        "venue": "FMTS",
        "executed_at": "2026-03-02T13:30:00.000000Z",
    }
    assert feed.read(f"feed/trades/?after={last['number']}")["results"] == []
    world.wait(-TICK, minutes=15)
    assert free() == []
    world.wait(TICK)
    assert public("trades/?market=FR")[0] == last
    assert (feed.get("trades/").status_code, world.api("ALBA").get("feed/trades/").status_code) == (401, 403)
    world.api("operations").do(f"feed-keys/{key['id']}/revoke/")
    assert feed.get("feed/trades/").status_code == 401


def test_the_public_book_is_five_levels_as_they_stood_fifteen_minutes_ago(world):
    for ticks, firm in enumerate(("ALBA", "BORA", "CIRRUS", "DUNE", "EIDER", "FJORD")):
        world.send(firm, quote(bid=f"99.6{ticks}"))
    world.wait(minutes=5)
    world.send("FJORD", {"type": "cancel_all"})
    world.wait(minutes=9, seconds=59)
    assert "99.65" not in json.dumps(public(f"books/?isin={BOND}"))
    world.wait(seconds=1)
    (book,) = public(f"books/?isin={BOND}")
    assert book["bids"] == [{"price": f"99.6{ticks}", "size": 5 * M} for ticks in (5, 4, 3, 2, 1)]
    assert book["at"] == START.isoformat()


@pytest.mark.parametrize(
    ("liquid", "kind", "millions", "waiver", "flags"),
    [
        (1, "book", 100, "", []),
        (0, "book", 1, "", ["ILQD"]),
        (1, "mid", 100, "LRGS", []),
        (0, "mid", 1, "ILQD", ["ILQD"]),
        (1, "registered", 9, "LRGS", []),
        (1, "registered", 10, "LRGS", ["SIZE"]),
        (1, "registered", 25, "LRGS", ["LRGS"]),
        (0, "registered", 25, "ILQD", ["ILQD", "LRGS"]),
    ],
)
def test_ebm_6_4_says_what_is_waived_and_deferred(liquid, kind, millions, waiver, flags):
    known = Thresholds(liquid, 6 * M, M, 25 * M, 10 * M)
    assert (known.waiver(kind, millions * M), known.deferrals(kind, millions * M)) == (waiver, flags)


def test_an_illiquid_bonds_trade_waits_until_19_00_two_trading_days_later(world):
    world.api("operations").do(
        f"instruments/{world.instrument(TEN, 'EBM')['id']}/set-thresholds/", day="2026-03-02", liquid=False
    )
    _key, feed = subscriber(world, "EBM")
    _kept, gone, changed = (deal(world, price, market="EBM") for price in ("100.27", "100.28", "99.29"))
    work()
    cancel(world, gone)
    reprice(world, changed, "100.29")
    world.go_to(paris("2026-03-04", "19:00") - TICK)
    assert free("EBM") == since_the_start(feed.read("feed/trades/")["results"]) == []
    assert "100.27" not in json.dumps([one["last"] for one in public(f"books/?market=EBM&isin={TEN}")])
    world.wait(minutes=15, microseconds=1)
    assert free("EBM") == [("100.27", ["ILQD"]), ("100.29", ["ILQD"])]


def test_what_was_published_is_cancelled_or_amended_in_public(world):
    gone, changed = (deal(world, price, market="EBM") for price in ("100.28", "99.29"))
    cancel(world, gone)
    work()
    reprice(world, changed, "100.29")
    world.wait(minutes=15)
    assert free("EBM") == [
        ("100.28", []),
        ("99.29", []),
        ("100.28", ["CANC"]),
        ("99.29", ["CANC"]),
        ("100.29", ["AMND"]),
    ]


def test_no_public_page_ties_a_firm_to_a_price_and_bondvision_shows_no_trade_or_client(world):
    names = [name for firm in cast.TRADING_FIRMS for name in (firm.code, firm.name, firm.lei)]
    for page in ("books", "trades", "instruments", "fee-schedules", "reports"):
        for address in (f"/public/{page}/", f"/api/v1/public/{page}/"):
            response = Client().get(address)
            assert response.status_code == 200
            assert [name for name in names if name and name in response.content.decode()] == [], address
        assert public(f"{page}/")
    assert public("trades/?market=BVUS") == public("books/?market=BVUS") == []
    assert {one["role"] for one in public("participants/?market=BVUS")} == {"sell_side"}


def test_what_staff_do_to_a_market_becomes_a_public_notice_without_their_words(world):
    desk, before = world.api("operations"), public("notices/")[0]["id"]
    desk.do(f"instruments/{world.instrument(BOND)['id']}/suspend/", reason="ALBA misquoted it.")
    incident = desk.do("incidents/", market="FR", description="ALBA flooded us.")
    desk.do(f"incidents/{incident['id']}/end/")
    world.api("compliance").do("exemptions/", market="FR", reason="ALBA says so.")
    world.api("ALBA").do("exemptions/", market="FR", reason="A fire alarm.")
    notices = [one for one in public("notices/")[::-1] if one["id"] > before]
    assert [one["kind"] for one in notices] == ["suspension", "incident", "incident", "circumstances"]
    assert "ALBA" not in json.dumps(notices)
    assert {one["kind"] for one in public("notices/?limit=1000")} >= {
        "rule_change",
        "sanction",
        "fees",
        "closure",
        "report",
    }


def test_participants_have_the_days_statistics_and_the_previous_days(world):
    world.go_to(paris("2026-03-06"))
    deal(world, "100.20", 5 * M)
    deal(world, "100.25", 15 * M)
    cancel(world, deal(world, "100.90"))
    figures = {"low": "100.20", "high": "100.25", "average": "100.2375", "volume": 20 * M, "trades": 2}
    assert [
        (one["isin"], one["figures"], one["previous"])
        for one in world.api("DUNE").read("markets/FR/statistics/")["bonds"]
    ] == [(TEN, figures, None)]
    world.go_to(paris("2026-03-09", "08:00"))
    assert world.api("DUNE").read("markets/FR/statistics/")["bonds"][0]["previous"] == figures
    refusal(world.api("DUNE").get("markets/FR/statistics/?day=2026-03-10"))


def test_the_market_making_terms_name_the_makers_that_they_apply_to(world):
    """EBM 4.11.7."""
    page = Client().get("/public/market-making/?market=FR").text
    assert ("Alba Sovereign" in page, "Oriel" in page) == (True, False)
    assert public("market-making/")
