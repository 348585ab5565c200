"""A session ends once its user has been idle. What a page fetches on its own is no sign of a person."""

import time
from collections.abc import Callable

from django.http import HttpRequest, HttpResponse
from django.views.decorators.http import require_safe

_EVERY_SECONDS = 60


def _renew(request: HttpRequest) -> None:
    """Saving a session starts its time again."""
    if (
        request.user.is_authenticated
        and not 0 <= time.time() - request.session.get("active_at", 0) < _EVERY_SECONDS
    ):
        request.session["active_at"] = int(time.time())


def note_activity(respond: Callable[[HttpRequest], HttpResponse]) -> Callable[[HttpRequest], HttpResponse]:
    """Middleware."""

    def noting(request: HttpRequest) -> HttpResponse:
        is_a_visit = (
            request.headers.get("Sec-Fetch-Mode", "navigate") == "navigate"
            and "HX-Request" not in request.headers
        )
        if is_a_visit and not request.path.startswith("/api/"):
            _renew(request)
        return respond(request)

    return noting


@require_safe
def still_here(request: HttpRequest) -> HttpResponse:
    """A page calls this when its user types or clicks, since a trading screen is never loaded again."""
    _renew(request)
    return HttpResponse(status=204)
