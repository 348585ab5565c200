from collections.abc import Callable
from typing import Any

from django.contrib.auth.middleware import LoginRequiredMiddleware
from django.http import HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.utils.cache import add_never_cache_headers
from django.utils.deprecation import MiddlewareMixin
from django.utils.translation import gettext as _

from apps.core import clock
from apps.core.errors import Refusal
from apps.core.pages import errors


class SignInRequired(LoginRequiredMiddleware):
    """Every page needs a signed-in user unless it says otherwise."""

    def handle_no_permission(self, request: HttpRequest, view_func: Callable[..., HttpResponseBase]) -> Any:
        if request.headers.get("HX-Request"):
            # Otherwise the sign-in page would be swapped into a part of the page that polls.
            return HttpResponse(status=401, headers={"HX-Refresh": "true"})
        return super().handle_no_permission(request, view_func)

    def get_login_url(self, view_func: Callable[..., HttpResponseBase]) -> str:
        return "home"


class Refusals(MiddlewareMixin):
    def process_request(self, request: HttpRequest) -> HttpResponse | None:
        # PostgreSQL cannot hold this character, so it would fail in whichever query it reached.
        if "\x00" in request.path or "%00" in request.META.get("QUERY_STRING", ""):
            return errors.refusal(request, 400, _("The address contains a null character."))
        return None

    def process_exception(self, request: HttpRequest, exception: Exception) -> HttpResponse | None:
        return (
            errors.refusal(request, exception.status, str(exception))
            if isinstance(exception, Refusal)
            else None
        )

    def process_response(self, request: HttpRequest, response: HttpResponseBase) -> HttpResponseBase:
        # The Back button on a shared desk must not show the last user's book.
        add_never_cache_headers(response)
        if request.headers.get("HX-Request") and response.status_code == 200:
            response["Business-Time"] = clock.now().isoformat()
        return response
