"""axe's checks of labels, contrast and structure, in both themes, and no page wider than a phone."""

import pytest
from axe_playwright_python.sync_playwright import Axe

_FEW = {
    None: ["/sandbox/", "/accounts/login/", "/public/books/"],
    "Management": [
        "/staff/",
        "/staff/trades/",
        "/staff/invoices/1/",
        "/staff/fee-schedules/new/",
        "/search/?q=alba",
    ],
    "ALBA trader": ["/screen/FR/", "/portal/trades/"],
    "Operations desk": ["/screen/", "/status/"],
    "MAPLE trader": ["/screen/BVUS/"],
    "ASPEN trader": ["/screen/BVUS/"],
    "French debt office": ["/activity/"],
}
_RULES = {"runOnly": ["wcag2a", "wcag2aa", "wcag21a", "wcag21aa"], "resultTypes": ["violations"]}


def faults_of(page, url):
    page.set_viewport_size({"width": 1440, "height": 900})
    page.goto(url)
    # A screen's prices are faded on purpose until it is connected.
    page.wait_for_selector(".t-stale", state="detached")
    for theme in ("light", "dark"):
        page.emulate_media(color_scheme=theme, reduced_motion="reduce")
        page.evaluate("dark => document.documentElement.classList.toggle('dark', dark)", theme == "dark")
        page.add_style_tag(content="* { transition: none !important }")
        rules = _RULES | ({"runOnly": ["color-contrast"]} if theme == "dark" else {})
        for found in Axe().run(page, options=rules).response["violations"]:
            yield f"{url}, {theme}: {found['id']} at {found['nodes'][0]['html'][:120]}"
    page.set_viewport_size({"width": 390, "height": 800})
    if page.evaluate("document.documentElement.scrollWidth > innerWidth + 1"):
        yield f"{url} is too wide for a phone"


def each_list_with_a_record_and_its_form(page):
    page.goto("/")
    for url in page.locator(".m-sections a").evaluate_all("links => links.map(one => one.pathname)"):
        if not url.startswith("/api/"):
            page.goto(url)
            firsts = [
                page.locator(one).evaluate_all("links => links.slice(0, 1).map(one => one.pathname)")
                for one in ("main tbody a", "main .m-heading a[href$='new/']")
            ]
            yield from (url, *firsts[0], *firsts[1])


@pytest.mark.long
@pytest.mark.parametrize("who", list(_FEW))
def test_the_main_pages_are_accessible(visit, who):
    page = visit(who)
    assert [fault for url in _FEW[who] for fault in faults_of(page, url)] == []


@pytest.mark.long
@pytest.mark.parametrize("who", ["Management", "Operations desk", "ALBA compliance officer"])
def test_every_list_record_and_form_is_accessible(visit, who):
    page = visit(who)
    faults = [
        fault for url in list(each_list_with_a_record_and_its_form(page)) for fault in faults_of(page, url)
    ]
    assert not faults, "\n".join(faults)
