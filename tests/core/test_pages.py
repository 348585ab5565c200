import re

import pytest

from apps.core import registry
from tests.cancellations.dispute import Dispute

MARKUP = '<img src=x onerror="alert(1)">{{ 7|add:7 }}{firm}'


def first_cells(page):
    return re.findall(
        r'href="/(?:staff|portal)/[a-z-]+/\w+/"[^>]*>([^<]+)</a>', page.text.split("<tbody", 1)[-1]
    )


@pytest.mark.parametrize(
    ("who", "side", "by_name"),
    [("compliance", "staff", "o=-0"), ("secretariat", "portal", "sort=-firm__name")],
)
def test_both_sides_lists_search_filter_and_sort(world, who, side, by_name):
    def listed(query):
        return first_cells(world.browser(who).get(f"/{side}/memberships/?market=FR&{query}"))

    assert listed("search=marchés+ISARD") == ["Isard Marchés SA"]
    assert listed("state=awaiting_agreement") == ["Umber Titoli SpA"]
    assert listed(f"state=active&{by_name}")[:2] == ["Oriel Euro Bonds AG", "Nettle Rates Europe SA"]
    assert "Nothing matches" in world.browser(who).get(f"/{side}/memberships/?search=zzz").text


@pytest.mark.parametrize("resource", registry.resources(), ids=lambda resource: resource.name)
def test_every_column_sorts_and_every_demo_record_has_a_page(world, resource):
    who = "administrator" if resource.name in ("emails", "notices") else "management"
    desk, actor = world.browser(who), world.actor(who)
    for index in range(len(resource.columns) + 1):
        assert desk.get(f"{resource.url(actor)}?o={index}&search=1").status_code == 200
    by_state = {getattr(record, "state", ""): record for record in resource.records(actor)}
    for record in by_state.values():
        assert desk.get(registry.url_of(record, actor)).status_code == 200


def test_the_admins_list_cannot_be_asked_about_a_hidden_field(world):
    desk = world.browser("administrator")
    assert first_cells(desk.get("/staff/emails/?body__contains=nothing+like+this")) == first_cells(
        desk.get("/staff/emails/")
    )


def test_a_users_text_stays_text(world):
    trade = world.trade()
    path = f"cancellations/{world.api('ALBA').do('cancellations/', trade=trade, reason=MARKUP)['id']}/"
    assert MARKUP in world.notices("BORA")[0].body
    for page in (f"/staff/{path}", "/sandbox/mailbox/"):
        text = world.browser("operations").get(page).text
        assert "&lt;img src=x onerror=&quot;alert(1)&quot;&gt;{{ 7|add:7 }}{firm}" in text
        assert "<img src=x" not in text


def test_a_form_that_a_colleague_overtook_says_so_and_keeps_what_was_typed(world):
    dispute = Dispute(world).refused().answered()
    dispute.staff.do(f"{dispute.path}cancel/", reason="First.")
    response = world.browser("operations2").post(
        f"/staff/{dispute.path}cancel/", {"reason": "My long reasoning."}
    )
    assert response.status_code == 409
    assert "Trade cancelled" in response.text
    assert "My long reasoning." in response.text


def test_a_records_buttons_are_the_actions_that_the_api_offers(world):
    dispute = Dispute(world)
    page = world.browser("BORA").get(f"/portal/{dispute.path}").text
    buttons = re.findall(rf'href="/portal/{dispute.path}([a-z-]+)/">([^<]*)<', page)
    assert buttons == [("agree", "Agree to cancel"), ("refuse", "Refuse")]


def test_a_page_that_polls_reloads_when_the_session_has_ended(client, world):
    assert client.get("/portal/", headers={"HX-Request": "true"})["HX-Refresh"] == "true"
