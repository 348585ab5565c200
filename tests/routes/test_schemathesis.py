"""Each operation of the OpenAPI schema, sent generated input by a caller who is let in, on a real record."""

import json
import re
from contextlib import contextmanager

import hypothesis
import pytest
import schemathesis
from django.core.signals import request_finished, request_started
from django.core.wsgi import get_wsgi_application
from django.db import close_old_connections, transaction
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import (
    content_type_conformance,
    response_schema_conformance,
    status_code_conformance,
)

from tests.process import rarely
from tests.routes.entitled import SIGNED_IN, allowed, collection_of
from tests.routes.test_every_route import attempt, routes

_CHECKS = [not_a_server_error, status_code_conformance, content_type_conformance, response_schema_conformance]
_EXAMPLES = {"a slice": 2, "all": 12}
_SLICE = "/(public|changes|issuer-activity/|invoices|reports|settlement-instructions)"


@contextmanager
def same_connection():
    """As Django's own test client does, so that a request leaves the test's transaction open."""
    for signal in (request_started, request_finished):
        signal.disconnect(close_old_connections)
    yield
    for signal in (request_started, request_finished):
        signal.connect(close_old_connections)


def examples(operation, count):
    cases = []

    @hypothesis.settings(
        max_examples=count,
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=list(hypothesis.HealthCheck),
    )
    @hypothesis.given(operation.as_strategy())
    def collect(case):
        cases.append(case)

    collect()
    return cases


def plain(path):
    return re.sub(r"<[^>]*>|\{[^}]*\}", "*", path.lstrip("/"))


@pytest.mark.parametrize("how_much", ["a slice", *rarely("all")])
def test_no_operation_fails_or_strays_from_the_schema(cast, world, how_much):
    schema = schemathesis.openapi.from_dict(
        json.loads(attempt(cast, "operations", "GET", "/api/v1/schema/?format=json").content)
    )
    schema.app = get_wsgi_application()
    known, faults, successes = {plain(route): route for route in routes()}, [], 0
    feed_key = world.api("operations").do("feed-keys/", market="FR", subscriber="Tests")["token"]
    for result in schema.get_all_operations():
        operation = result.ok()
        if how_much == "a slice" and not re.match(f"/api/v1{_SLICE}", operation.path):
            continue
        route = known[plain(operation.path)]
        name, callers = collection_of(route)[0], sorted(allowed(route, operation.method.upper()) & SIGNED_IN)
        at_home = [one for one in callers if " " not in one] or ["trader"]
        samples = {"id": cast.samples.get(name), "document": cast.documents.get(name), "code": "FR"}
        for number, case in enumerate(examples(operation, _EXAMPLES[how_much])):
            if number < 10:
                case.path_parameters = {key: samples[key] for key in case.path_parameters or ()}
            token = (
                feed_key if route.startswith("api/v1/feed/") else cast.tokens[at_home[number % len(at_home)]]
            )
            with same_connection(), transaction.atomic():
                response = case.call(headers={"Authorization": f"Bearer {token}"})
                transaction.set_rollback(True)
            successes += response.status_code < 300
            # No engine runs here, which the routes that need one must say.
            is_down = response.status_code == 503 and "engine" in response.json()["detail"]
            checks = _CHECKS[1:] if is_down else _CHECKS
            try:
                case.validate_response(response, checks=checks)
            except BaseExceptionGroup as failures:
                said = [str(one)[:400] for one in failures.exceptions]
                faults.append(f"{operation.label} {case.query} {str(case.body)[:200]}: {said}")
                break
    assert not faults, "\n".join(faults)
    assert successes > 20
