from collections.abc import Iterator
from itertools import groupby
from typing import Any

from django.contrib.auth.decorators import login_not_required
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import render
from django.urls import path, reverse
from django.utils.translation import gettext as _
from django.views.decorators.http import require_safe
from drf_spectacular.utils import extend_schema
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from apps.core.actors import Actor, Role, actor_of
from apps.core.api.collections import responses, whole_list
from apps.core.api.parsing import AlwaysJSON
from apps.core.errors import Forbidden
from apps.core.pages import chrome, groups
from apps.monitoring import vitals

_WATCHERS = {Role.OPERATIONS, Role.COMPLIANCE, Role.MANAGEMENT, Role.ADMINISTRATOR}


def _readings(request: object) -> list[vitals.Reading]:
    if not actor_of(request).has(_WATCHERS):
        raise Forbidden(_("The system’s status is for the market’s staff."))
    return list(vitals.read())


@login_not_required
@require_safe
def health(request: HttpRequest) -> JsonResponse:
    failing = vitals.failing()
    return JsonResponse({"ok": not failing, "failing": failing}, status=503 if failing else 200)


@require_safe
def page(request: HttpRequest) -> HttpResponse:
    rows = [(vital, list(found)) for vital, found in groupby(_readings(request), lambda one: one.vital)]
    context = [(vital, found, all(one.is_fine for one in found)) for vital, found in rows]
    return render(request, "monitoring/status.html", {"title": _("System status"), "vitals": context})


class VitalSerializer(serializers.Serializer[Any]):
    name = serializers.CharField(source="vital.name")
    of = serializers.CharField(allow_blank=True)
    value = serializers.FloatField(allow_null=True)
    is_fine = serializers.BooleanField()


class Status(APIView):
    @extend_schema(
        "status",
        summary="The system's vital signs",
        responses=responses(whole_list("Vitals", VitalSerializer)),
    )
    def get(self, request: Request) -> Response:
        return Response({"results": VitalSerializer(_readings(request), many=True).data, "next": None})


class _Gauges(Collector):
    def __init__(self, readings: list[vitals.Reading]) -> None:
        self.readings = readings

    def collect(self) -> Iterator[GaugeMetricFamily]:
        for vital, found in groupby(self.readings, lambda one: one.vital):
            gauge = GaugeMetricFamily(
                f"mtsoffice_{vital.name}", str(vital.label), labels=[vital.by] if vital.by else []
            )
            for one in found:
                if one.value is not None:
                    gauge.add_metric([one.of] if vital.by else [], one.value)
            yield gauge


@extend_schema(exclude=True)
class Metrics(APIView):
    content_negotiation_class = AlwaysJSON

    def get(self, request: Request) -> HttpResponse:
        return HttpResponse(generate_latest(_Gauges(_readings(request))), content_type=CONTENT_TYPE_LATEST)


def _links(actor: Actor) -> list[chrome.Link]:
    link = chrome.Link(groups.ADMINISTRATION, _("System status"), "monitor_heart", reverse("status"))
    return [link] if actor.has(_WATCHERS) else []


chrome.extra_links.append(_links)
pages = [
    path("healthz", health, name="health"),
    path("metrics", Metrics.as_view()),
    path("status/", page, name="status"),
]
api_routes = [path("status/", Status.as_view(), name="status")]
