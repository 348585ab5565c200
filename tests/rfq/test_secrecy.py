"""No dealer sees another's quote, and a loser learns neither the price nor the winner."""

import json

import pytest

from tests.rfq.desk import KINDS, TEN, Request, events

SECRETS = ("BIRCH", "Birch", "101-07", "101.21875", "CEDAR", "Cedar")


def all_that_is_shown(world, request, who):
    api, pages = world.api(who), world.browser(who)
    paths = (request.path, f"{request.path}timeline/", "rfqs/", "rfqs/export.csv", "trades/", "notices/")
    texts = [
        api.get(path).text for path in (*paths, f"instruments/{world.instrument(TEN, 'BVUS')['id']}/prices/")
    ]
    for page in (
        *(f"/portal/{request.path}{step}" for step in ("", "quote/", "confirm/", "accept/")),
        *("/portal/", "/portal/rfqs/", "/portal/markets/BVUS/?tab=yield-curve"),
        *("/screen/BVUS/desk/", "/screen/BVUS/summary/", "/screen/BVUS/summary/?show=summary"),
    ):
        texts.append(pages.get(page).text)
    return "\n".join([*texts, json.dumps(events(world, who))])


@pytest.mark.parametrize("kind", ["switch", "multileg"])
def test_a_losing_dealer_is_shown_nothing_of_its_rivals(world, kind):
    request, legs = Request(world, kind), len(KINDS[kind])
    request.quote("ASPEN", *["100-04"] * legs)
    heard, before = len(events(world, "ASPEN")), request.read("ASPEN")
    won = request.quote("BIRCH", *["101-07"] * legs, seconds=1)["quotes"]
    request.do("CEDAR", "decline")
    world.wait(seconds=2, sweep=False)
    request.click(*(one["id"] for one in won))
    # Not even that something happened.
    assert (events(world, "ASPEN", heard), request.read("ASPEN")) == ([], before)
    request.do("BIRCH", "confirm")
    (told,) = events(world, "ASPEN", heard)
    assert (told["rfq"]["state"], {leg["trade"] for leg in told["rfq"]["legs"]}) == ("done_away", {None})
    seen = all_that_is_shown(world, request, "ASPEN")
    assert [word for word in SECRETS if word in seen] == []
    assert "Done away" in seen
    if kind == "switch":
        seen = all_that_is_shown(world, request, "MAPLE")
        assert [word for word in SECRETS if word not in seen] == []


def test_a_dealer_cannot_find_its_rivals_by_searching_or_filtering(world):
    request = Request(world)
    request.quote("BIRCH", "100-04")
    request.click("BIRCH-1")

    def finds(who, query):
        return request.id in [one["id"] for one in world.api(who).all(f"rfqs/?{query}")]

    queries = ("search=birch", "state=traded", f"search={TEN[2:11]}+maple")
    assert {who: [finds(who, query) for query in queries] for who in ("ASPEN", "MAPLE", "operations")} == {
        "ASPEN": [False, False, True],
        "MAPLE": [True, True, True],
        "operations": [True, True, True],
    }
    assert [world.api(who).get(request.path).status_code for who in ("DOGWOOD", "PECAN", "ALBA")] == [404] * 3


def test_the_screen_and_its_prices_are_for_the_markets_traders_and_watchers(world):
    pages = ("/screen/BVUS/", "/screen/BVUS/desk/", "/screen/BVUS/summary/")
    for who in ("MAPLE", "ASPEN", "operations", "auditor", "ALBA", "MAPLE officer", "dmo-us", "compliance"):
        browser = world.browser(who)
        statuses = {browser.get(page).status_code for page in pages}
        statuses.add(world.api(who).get("markets/BVUS/prices/").status_code)
        assert statuses == (
            {200} if who in ("MAPLE", "ASPEN", "operations", "auditor") else statuses & {403, 404}
        ), who
    assert world.api("operations").post("markets/BVUS/commands/", {"id": "a"}).status_code == 403


def test_clients_are_not_listed_to_other_firms(world):
    def listed(who):
        return {one["firm"] for one in world.api(who).read("markets/BVUS/participants/")["results"]}

    assert (listed("operations") - listed("ASPEN"), listed("operations") - listed("MAPLE")) == (
        {"MAPLE", "PECAN"},
        {"PECAN"},
    )
    assert "Pecan" not in world.browser("MAPLE").get("/portal/messages/new/").text
