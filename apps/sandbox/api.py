from typing import Any

from django.utils import timezone
from drf_spectacular.utils import extend_schema, inline_serializer
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from apps.core import clock
from apps.core.actors import actor_of
from apps.core.api import idempotency, inputs
from apps.core.api.collections import responses
from apps.core.models import Installation
from apps.sandbox import services

_NOW = inline_serializer("Clock", {"now": serializers.DateTimeField()})


class Clock(APIView):
    """The business clock. It exists only in a sandbox, where operations staff can move it forward."""

    def initial(self, request: Request, *args: Any, **kwargs: Any) -> None:
        super().initial(request, *args, **kwargs)
        services.require_sandbox()

    @extend_schema("sandbox-clock", responses=responses(_NOW, 404))
    def get(self, request: Request) -> Response:
        clock.forget()
        return Response({"now": timezone.localtime(clock.now()).isoformat()})

    @extend_schema(
        "sandbox-clock-advance",
        parameters=[idempotency.HEADER],
        request=inputs.schema("Advance", services.AdvanceForm),
        responses=responses(_NOW, 400, 404, 409),
    )
    def post(self, request: Request) -> Response:
        actor = actor_of(request)
        services.advance_clock.require_role(actor, None)

        def perform() -> Response:
            services.advance_clock(
                Installation.objects.get(), actor=actor, **inputs.read(services.AdvanceForm, request)
            )
            return self.get(request)

        return idempotency.once(request, perform)
