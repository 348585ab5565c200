import time

from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import render
from django.template.loader import render_to_string
from django.utils.translation import gettext as _

from apps.core import logs
from apps.core.actors import actor_of


def refusal(request: HttpRequest, status: int, message: str) -> HttpResponse:
    if request.path.startswith("/api/"):
        return JsonResponse({"detail": message}, status=status)
    titles = {403: _("Not allowed"), 404: _("Not found"), 409: _("Not possible now"), 503: _("Not available")}
    context = {
        "title": titles.get(status, _("Refused")),
        "message": message,
        "layout": "kit/page.html" if actor_of(request).grants else "kit/entrance.html",
    }
    return render(request, "kit/refusal.html", context, status=status)


def bad_request(request: HttpRequest, exception: Exception) -> HttpResponse:
    return refusal(request, 400, _("The request could not be read, or is too large."))


def forbidden(request: HttpRequest, exception: Exception) -> HttpResponse:
    return refusal(request, 403, _("Your role does not give access to this page."))


def not_found(request: HttpRequest, exception: Exception) -> HttpResponse:
    return refusal(request, 404, _("There is no page at this address."))


def expired_form(request: HttpRequest, reason: str = "") -> HttpResponse:
    message = _(
        "This form has expired, or someone signed in from another tab. Go back, reload, and try again."
    )
    return refusal(request, 403, message)


def _bare(request: HttpRequest, status: int, title: str, message: str) -> HttpResponse:
    """Uses neither the database nor the session, since either may be what failed."""
    if request.path.startswith("/api/"):
        return JsonResponse({"detail": message}, status=status)
    return HttpResponse(
        render_to_string("kit/failure.html", {"title": title, "message": message}), status=status
    )


def too_many(request: HttpRequest, message: str) -> HttpResponse:
    response = _bare(request, 429, _("Too many requests"), message)
    response["Retry-After"] = 60 - int(time.time()) % 60
    return response


def server_error(request: HttpRequest) -> HttpResponse:
    message = _(
        "Something failed on our side. Check whether your last step took effect before you repeat it. "
        "Its reference is {}."
    )
    return _bare(request, 500, _("Something failed"), message.format(logs.request_id.get()))
