from typing import Any

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from apps.core import scoping
from apps.core.actors import Actor
from apps.core.api.serializers import WorkflowSerializer
from apps.markets.models import Incident, Intervention, Relief
from apps.trading.models import Trade


def cancelled_trades(incident: Incident, reader: Actor) -> Any:
    return scoping.scope(Trade, reader).filter(pk__in=incident.cancelled_trades).order_by("pk")


def reliefs(incident: Incident, reader: Actor) -> list[Relief]:
    """A dealer reads those that reach it, without its rivals' names."""
    found = sorted(incident.reliefs.all(), key=lambda one: one.pk)
    if not reader.is_firm:
        return found
    return [
        Relief(pk=one.pk, firms=one.firms and [reader.organisation], classes=one.classes, isins=one.isins)
        for one in found
        if not one.firms or reader.organisation in one.firms
    ]


class ReliefSerializer(serializers.ModelSerializer[Relief]):
    class Meta:
        model = Relief
        fields = ["id", "firms", "classes", "isins"]


class IncidentSerializer(WorkflowSerializer):
    reliefs = serializers.SerializerMethodField(help_text="An empty list in one means all.")
    cancelled_trades = serializers.SerializerMethodField(help_text="Those that the caller may read.")

    class Meta:
        model = Incident
        fields = [
            *WorkflowSerializer.FIELDS,
            *("description", "started_at", "declared_at", "ended_at"),
            *("interventions", "reliefs", "cancelled_trades"),
        ]

    @extend_schema_field(ReliefSerializer(many=True))
    def get_reliefs(self, incident: Incident) -> Any:
        return ReliefSerializer(reliefs(incident, self.actor), many=True).data

    def get_cancelled_trades(self, incident: Incident) -> list[int]:
        return list(cancelled_trades(incident, self.actor).values_list("pk", flat=True))


class InterventionSerializer(WorkflowSerializer):
    class Meta:
        model = Intervention
        fields = [
            *WorkflowSerializer.FIELDS,
            *("kind", "classes", "isins", "reason", "article", "declared_at", "until", "incident"),
        ]
