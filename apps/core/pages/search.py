"""One box for a bond, a firm, a trade or a case.

It asks each list's own search, within the reader's scope.
"""

from typing import Any, NamedTuple
from urllib.parse import urlencode

from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext as _
from django.views.decorators.http import require_safe
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from apps.core import registry, scoping
from apps.core.actors import Actor, actor_of
from apps.core.api.collections import responses, whole_list
from apps.core.models import Record
from apps.core.registry import Resource

_SEARCHED = (
    "instruments",
    "memberships",
    "applications",
    "trades",
    "cases",
    "appeals",
    "cancellations",
    "rfqs",
    "invoices",
    "users",
)
_EACH = 6


class Found(NamedTuple):
    resource: Resource[Any]
    records: list[Record]


def find(text: str, actor: Actor) -> list[Found]:
    """A kind's name narrows it, as in `case 12`."""
    known = {one.name: one for one in registry.resources() if scoping.may_read(one.model, actor)}
    resources, (first, _space, rest) = (
        [known[name] for name in _SEARCHED if name in known],
        text.strip().partition(" "),
    )
    if rest and (
        named := [
            one for one in resources if str(one.model._meta.verbose_name).casefold() == first.casefold()
        ]
    ):
        resources, text = named, rest
        if text.isdecimal() and len(text) < 18:
            return [
                Found(one, found) for one in named if (found := list(one.records(actor).filter(pk=int(text))))
            ]
    every = (
        Found(one, list(one.find(one.records(actor), text, actor).order_by(*one.ordering)[:_EACH]))
        for one in resources
    )
    return [one for one in every if one.records] if text.strip() else []


@require_safe
def page(request: HttpRequest) -> HttpResponse:
    actor, text = actor_of(request), request.GET.get("q", "")[:200]
    found = find(text, actor)
    if sum(len(one.records) for one in found) == 1:
        return redirect(registry.url_of(found[0].records[0], actor))
    tables = [
        {
            "title": resource.title,
            "columns": (columns := resource.columns_for(actor)),
            "rows": [
                (registry.url_of(one, actor), [column.display(one, actor) for column in columns])
                for one in records
            ],
            "more": len(records) == _EACH and f"{resource.url(actor)}?{urlencode({'search': text})}",
        }
        for resource, records in found
    ]
    return render(request, "kit/search.html", {"title": _("Search"), "searched_for": text, "tables": tables})


class SearchResultSerializer(serializers.Serializer[Any]):
    collection = serializers.CharField()
    id = serializers.IntegerField()
    name = serializers.CharField()


class Results(APIView):
    @extend_schema(
        "search",
        [
            OpenApiParameter(
                "q", description="An ISIN, a firm, a number, or a kind and a number such as `case 12`."
            )
        ],
        summary=f"Up to {_EACH} records of each main kind",
        responses=responses(whole_list("SearchResults", SearchResultSerializer)),
    )
    def get(self, request: Request) -> Response:
        found = find(request.query_params.get("q", "")[:200], actor_of(request))
        results = [
            {"collection": resource.name, "id": one.pk, "name": str(one)}
            for resource, records in found
            for one in records
        ]
        return Response({"results": results, "next": None})
