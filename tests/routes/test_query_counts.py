"""A page costs the same number of queries, however many rows lie behind it."""

from unittest.mock import patch

from django.db import connection
from django.test.utils import CaptureQueriesContext

from apps.core import registry
from apps.core.pages import lists
from tests.back_office import deal, work

_WHOLE = registry.Resource.records


def queries(client, url):
    with CaptureQueriesContext(connection) as made:
        assert client.get(url).status_code == 200, url
    return len(made)


def with_only(resource, rows):
    def records(self, actor):
        return (
            _WHOLE(self, actor).filter(pk__in=[one.pk for one in rows])
            if self is resource
            else _WHOLE(self, actor)
        )

    return patch.object(registry.Resource, "records", records)


def sort_of(record):
    """A list reads each market's rules once, and some things once for each state or class."""
    return record.market_code, *(
        getattr(record, name, None) for name in ("state", "instrument_class", "rulebook_version_id")
    )


def test_no_list_asks_the_database_about_each_row(world):
    grown, tried = [], 0
    for who in ("management", "administrator", "ALBA officer"):
        actor, browser, api = world.actor(who), world.browser(who), world.api(who).client
        for resource in registry.resources():
            rows = list(resource.records(actor).order_by("-pk")[: lists.PAGE_SIZE])
            few = list({sort_of(one): one for one in rows}.values())
            if len(rows) < len(few) + 3:
                continue
            tried += 1
            for client, url in ((browser, resource.url(actor)), (api, f"/api/v1/{resource.name}/")):
                with with_only(resource, few):
                    before = queries(client, url)
                with with_only(resource, rows):
                    # A relation that none of the few rows has is not fetched for them.
                    if (after := queries(client, url)) > before + 2:
                        grown.append(
                            f"{url} for {who}: {before} for {len(few)} rows, and {after} for {len(rows)}"
                        )
    assert tried > 25
    assert not grown, "\n".join(grown)


def test_more_trades_cost_no_other_page_a_query(world):
    trade = deal(world, "100.27")
    bond = world.api("ALBA").read(f"trades/{trade}/")["isin"]
    own = [
        f"trades/{trade}/",
        f"instruments/{world.instrument(bond)['id']}/",
        world.membership("ALBA"),
        "markets/FR/?tab=statistics",
        "",
    ]
    pages = {
        "operations": [
            *(f"/staff/{one}" for one in own),
            f"/search/?q={bond}",
            "/status/",
            "/public/trades/",
        ],
        "ALBA": [*(f"/portal/{one}" for one in own), "/screen/FR/blotter/"],
        "dmo": ["/activity/"],
    }
    browsers = {who: world.browser(who) for who in pages}

    def counts():
        work()
        return {(who, url): queries(browsers[who], url) for who, urls in pages.items() for url in urls}

    counts()
    before = counts()
    for _ in range(5):
        deal(world, "100.27")
    assert [page for page, count in counts().items() if count > before[page]] == []
