from rest_framework import serializers

from apps.core.api.serializers import WorkflowSerializer
from apps.participants.models import Membership


class MembershipSerializer(WorkflowSerializer):
    firm = serializers.CharField(source="firm.code")
    name = serializers.CharField(source="firm.name")
    lei = serializers.CharField(source="firm.lei")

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
            *("admitted_at", "signed_at"),
        ]
