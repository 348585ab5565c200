"""What every request passes first: its id and log line, the rate limits, and the content security policy."""

import hashlib
import logging
import re
import time
import uuid
from collections.abc import Callable
from contextlib import suppress

from django.conf import settings
from django.http import HttpRequest, HttpResponse
from django.utils.functional import SimpleLazyObject
from django.utils.translation import gettext as _
from redis import RedisError

from apps.core import bus, logs
from apps.core.pages import errors

View = Callable[[HttpRequest], HttpResponse]
log = logging.getLogger("apps.requests")
_GIVEN_ID = re.compile(r"[\w.-]{8,64}", re.ASCII)
_FILE = re.compile(r"\.(csv|xlsx|pdf|zip)\Z")
# These ignore any credential, so a made-up one must not buy a new allowance.
_PUBLIC = ("/public/", "/api/v1/public/", "/accounts/login/", "/accounts/signup/")
_NOTHING = "default-src 'none'; frame-ancestors 'none'"
# The theme sets its colours in a style element.
_PAGES = (
    "default-src 'self'; script-src 'self'{}; style-src 'self' 'unsafe-inline'; img-src 'self' data:; "
    "object-src 'none'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
)


def logged(respond: View) -> View:
    def with_an_id(request: HttpRequest) -> HttpResponse:
        given, began = request.headers.get("X-Request-ID", ""), time.perf_counter()
        logs.request_id.set(given if _GIVEN_ID.fullmatch(given) else uuid.uuid4().hex)
        response = respond(request)
        response["X-Request-ID"] = logs.request_id.get()
        if request.path != "/healthz":
            # The route, since some addresses hold a secret.
            route = request.resolver_match.route if request.resolver_match else ""
            facts = {
                "method": request.method,
                "route": route,
                "status": response.status_code,
                "user": _user_of(request),
            }
            log.info(
                "Answered", extra={"facts": facts | {"ms": round(1_000 * (time.perf_counter() - began))}}
            )
        return response

    return with_an_id


def _user_of(request: HttpRequest) -> int | None:
    """Without a query, which would fail again if the database is what failed."""
    user = vars(request).get("user")
    return getattr(vars(request).get("_cached_user") if type(user) is SimpleLazyObject else user, "pk", None)


def secured(respond: View) -> View:
    def with_a_policy(request: HttpRequest) -> HttpResponse:
        response, policy = respond(request), _NOTHING
        if response.get("Content-Type", "").startswith("text/html") and not response.streaming:
            # Alpine evaluates its attributes.
            policy = _PAGES.format(" 'unsafe-eval'" if b"/alpine.js" in response.content else "")
        response["Content-Security-Policy"] = policy
        return response

    return with_a_policy


def _key(kind: str, who: str) -> str:
    return bus.key(
        "rate",
        kind,
        hashlib.sha256(who.encode(errors="replace")).hexdigest()[:32],
        str(int(time.time() // 60)),
    )


def _count(key: str) -> int:
    both = bus.client().pipeline()
    both.incr(key)
    both.expire(key, 120)
    return int(both.execute()[0])


def _exceeded(request: HttpRequest, credential: str, address: str) -> str:
    """The limit that it is over, if any."""
    most = settings.RATE_LIMITS
    if not credential or request.path.startswith(_PUBLIC):
        return "strangers" if _count(_key("strangers", address)) > most["strangers"] else ""
    kind = "files" if _FILE.search(request.path) else "requests"
    return kind if _count(_key(kind, credential.split()[-1])) > most[kind] else ""


def limited(respond: View) -> View:
    """With Redis down nothing is counted, so that what works without it goes on."""

    def within_limits(request: HttpRequest) -> HttpResponse:
        address = request.META.get("REMOTE_ADDR", "")
        credential = request.headers.get("Authorization") or request.COOKIES.get(
            settings.SESSION_COOKIE_NAME, ""
        )
        credential = credential.strip()
        # A firm's commands have the market's own throttle.
        if request.path == "/healthz" or (credential and request.path.endswith("/commands/")):
            return respond(request)
        with suppress(RedisError):
            if kind := _exceeded(request, credential, address):
                return errors.too_many(
                    request,
                    _("Over the limit of {:,} a minute. Wait, and try again.").format(
                        settings.RATE_LIMITS[kind]
                    ),
                )
        return respond(request)

    return within_limits
