from typing import Any

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from apps.core.api.serializers import FigureField, WorkflowSerializer
from apps.participants.models import Membership


class ControlsSerializer(serializers.Serializer[Any]):
    """A limit that is null is the market's own."""

    stopped_at = serializers.DateTimeField(allow_null=True)
    max_size = serializers.IntegerField(allow_null=True)
    price_band_percent = FigureField(decimals=0)
    yield_band_points = FigureField(decimals=0)
    throttle = serializers.IntegerField(allow_null=True)


class MembershipSerializer(WorkflowSerializer):
    firm = serializers.CharField(source="firm.code")
    name = serializers.CharField(source="firm.name")
    lei = serializers.CharField(source="firm.lei")

    may_quote = serializers.BooleanField()
    controls = serializers.SerializerMethodField(help_text="Null for the Secretariat.")

    class Meta:
        model = Membership
        fields = [
            *WorkflowSerializer.FIELDS,
            *(
                "firm",
                "name",
                "lei",
                "role",
                "is_svt",
                "representative_name",
                "representative_email",
                "agreement",
            ),
            *("admitted_at", "signed_at", "ccp", "single_sided", "may_quote", "on_panel", "controls"),
        ]

    @extend_schema_field(ControlsSerializer(allow_null=True))
    def get_controls(self, membership: Membership) -> Any:
        return ControlsSerializer(membership).data if membership.confides_in(self.actor) else None
