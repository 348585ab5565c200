"""Every route in the URL map, tried as a stranger, as another firm and in each role."""

import itertools
import random
import re
from unittest.mock import patch

import pytest
from django.db import transaction
from django.urls import URLResolver, get_resolver

from apps.core.registry import Resource
from tests.process import rarely
from tests.routes.entitled import (
    ANYONE,
    DOERS,
    ELSEWHERE,
    OTHER_FIRM,
    PANELS,
    READERS,
    SECRET,
    SIGNED_IN,
    STAFF,
    allowed,
    collection_of,
)


def routes(patterns=None, prefix=""):
    for pattern in get_resolver().url_patterns if patterns is None else patterns:
        if isinstance(pattern, URLResolver):
            yield from routes(pattern.url_patterns, prefix + str(pattern.pattern))
        else:
            yield prefix + str(pattern.pattern)


def address(route, cast):
    name = collection_of(route)[0] or {"notice": "notices", "public": "reports"}.get(
        route.split("/")[0], "users"
    )
    values = {"pk": cast.samples[name], "document": cast.documents.get(name, 1), "code": "FR"}
    filled = re.sub(r"\(\?P<\w+>[^)]*\)", "x", route).replace("^", "").replace("$", "")
    return "/" + re.sub(r"<(?:\w+:)?(\w+)>", lambda part: str(values.get(part[1], 1)), filled)


def attempt(cast, who, method, url):
    client, options = cast.client, {}
    client.cookies.clear()
    if who != "stranger" and url.startswith(("/api/", "/metrics")):
        options["headers"] = {"Authorization": f"Bearer {cast.tokens[who]}"}
    elif who != "stranger":
        client.cookies["sessionid"] = cast.sessions[who]
    if method == "POST" and "/commands/" in url:
        options |= {"data": "[]", "content_type": "application/json"}
    with transaction.atomic():
        response = getattr(client, method.lower())(url, **options)
        transaction.set_rollback(True)
    return response


def is_turned_away(response, url):
    sent_to = response.get("Location", "")
    signs_in = sent_to.startswith("/?next=") or (url.startswith("/portal/") and sent_to == "/staff/")
    return signs_in or response.status_code in (401, 403, 404)


def callers(route, method):
    """Everyone tries each record in the API, and each route that is written by hand.

    The rest come from those same declarations. An API action is tried by the readers who may not take it.
    A page or a file is tried by one who is let in, and one of each kind who is not. The API makes the same
    files.
    """
    name, on_record, tail = collection_of(route)
    entitled, is_api = allowed(route, method), route.startswith("api/")
    if route == "api/v1/schema/":
        # It is slow to make, and `test_api.py` reads it.
        return {"stranger"}
    if name is None and entitled >= SIGNED_IN:
        return {"stranger", "other applicant", "operations elsewhere", "secretariat"}
    if name is None or (is_api and on_record and not tail):
        return ANYONE
    chance, staff = random.Random(route + method), STAFF | {"operations elsewhere"}
    side = SIGNED_IN if is_api else staff if route.startswith("staff/") else SIGNED_IN - staff
    outsiders = [side - READERS[name], (SIGNED_IN - side) | {"stranger"}]

    def one_of(*groups):
        return {chance.choice(sorted(group)) for group in groups if group}

    if is_api and tail != "timeline/" and "." not in tail:
        # These two read everything and do next to nothing, so one stands for both.
        refused = (READERS[name] - entitled) - {chance.choice(["authority", "auditor"])}
        return refused | one_of(entitled, *outsiders) | {"other firm_compliance"}
    if tail.strip("/") in DOERS.get(name, ()):
        refused = (side & READERS[name]) - entitled or side - entitled
        return (
            one_of(entitled)
            if method == "GET"
            else one_of(refused, chance.choice(outsiders) if chance.random() < 0.3 else ())
        )
    if "." in tail and not is_api:
        return one_of(side - entitled)
    return one_of(entitled, (side & READERS[name]) - entitled, *outsiders)


def methods(route, cast):
    """Those that it takes. A wrong method is refused alike for all, once past the door."""
    name, on_record, tail = collection_of(route)
    if tail in ("timeline/", "export.csv", "export.xlsx", *PANELS.get(name, ())) or (on_record and not tail):
        return ["GET"]
    if route == "api/v1/schema/":
        return ["GET"]
    if name and tail.strip("/") in DOERS.get(name, ()):
        return ["POST"] if route.startswith("api/") else ["GET", "POST"]
    who, url = "trader" if route.startswith("portal/") else "appeals_board", address(route, cast)
    taken = [method for method in ("GET", "POST") if attempt(cast, who, method, url).status_code != 405]
    assert taken, f"{url} answers neither GET nor POST"
    return taken


def faults(route, url, method, who, response):
    name, on_record, tail = collection_of(route)
    status, entitled = response.status_code, who in allowed(route, method)
    # A list page takes no POST, and its door turns the wrong side away before the method is looked at.
    if name and not on_record and tail != "new/" and method == "POST" and not route.startswith("api/"):
        entitled = False
    if is_turned_away(response, url) == entitled:
        yield "is let in or turned away wrongly"
    if who == "stranger" and route.startswith("api/") and "public/" not in route and status != 401:
        yield "is not asked for a token"
    probes = who in OTHER_FIRM and on_record and not route.startswith("staff/") and who not in READERS[name]
    if probes and status != 404:
        yield "learns that the record exists"
    # A sandbox's mailbox shows every email to all staff.
    outsiders = OTHER_FIRM | {"stranger", "secretariat"} | (set() if "mailbox" in route else ELSEWHERE)
    if who in outsiders and SECRET.encode() in response.getvalue():
        yield "reads a secret"


def fewer(route, method):
    """Of a collection's routes, the API gets one caller who may and one who may not, and a page one."""
    many, chance = sorted(callers(route, method)), random.Random(route + method)
    name, on_record, tail = collection_of(route)
    if name is None or (route.startswith("api/") and on_record and not tail):
        return many
    chance.shuffle(many)
    is_api = route.startswith("api/") and "." not in tail
    return {is_api and who in allowed(route, method): who for who in many}.values()


@pytest.mark.parametrize("choose", [fewer, *rarely(callers)])
def test_every_route_lets_in_exactly_those_who_are_entitled(cast, choose):
    wrong = []
    for route in routes():
        # The history is long, and what matters in an export is whether the secret is in it.
        url = address(route, cast) + (
            f"?search={SECRET[1:]}" if "export." in route else "?limit=10" * route.startswith("api/")
        )
        for method in methods(route, cast):
            for who in sorted(choose(route, method)):
                response = attempt(cast, who, method, url)
                found = faults(route, url, method, who, response) if response.status_code != 405 else ()
                wrong += [f"{method} {url}: {who} {fault} ({response.status_code})" for fault in found]
    assert not wrong, "\n".join(wrong)


def lists_holding_the_sample(cast, name):
    """Each list is narrowed to the sample, and still goes through its own scope."""
    sample, whole = cast.samples[name], Resource.records
    with patch.object(Resource, "records", lambda self, actor: whole(self, actor).filter(pk=sample)):
        lists = {who: attempt(cast, who, "GET", f"/api/v1/{name}/").json() for who in SIGNED_IN}
    return {who for who, found in lists.items() if found.get("results")}


def test_a_list_holds_the_sample_for_its_readers_alone(cast):
    assert {name: lists_holding_the_sample(cast, name) for name in READERS} == READERS


def test_no_route_takes_put_patch_or_delete(cast):
    """Each kind of route, since every collection's come from the same code."""
    for route, method in zip(routes(), itertools.cycle(["PUT", "PATCH", "DELETE"])):
        if collection_of(route)[0] in ("cases", "daily-scores", "users"):
            url = address(route, cast)
            response = attempt(
                cast, "firm_compliance" if route.startswith("portal/") else "management", method, url
            )
            assert response.status_code == 405 or is_turned_away(response, url), (method, url)
