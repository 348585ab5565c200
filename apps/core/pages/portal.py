"""The portal's routes. Firms, applicants and outside bodies come in here, and never into the admin."""

from functools import partial, wraps
from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import URLPattern, path

from apps.core import registry
from apps.core.actors import actor_of
from apps.core.pages import home, lists, records


def door(view: records.View) -> records.View:
    @wraps(view)
    def admit(request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        return redirect("admin:index") if actor_of(request).is_staff else view(request, *args, **kwargs)

    return admit


def routes() -> list[URLPattern]:
    found = [path("", door(home.show), name="home")]
    for resource in registry.resources():
        found += lists.routes(resource, door, partial(lists.show, resource=resource))
    return found
