from rest_framework import serializers

from apps.appeals.models import Appeal, Appointment, Arbitration, Sitting
from apps.core.api.serializers import FirmRecordSerializer, WorkflowSerializer
from apps.discipline.api import MeasureSerializer


class AppointmentSerializer(WorkflowSerializer):
    name = serializers.CharField(source="member.name")

    class Meta:
        model = Appointment
        fields = [
            *WorkflowSerializer.FIELDS,
            "member",
            "name",
            "kind",
            "is_chair",
            "starts",
            "ends",
            "resolution",
        ]


class SittingSerializer(serializers.ModelSerializer[Sitting]):
    name = serializers.CharField(source="member.name")

    class Meta:
        model = Sitting
        fields = ["member", "name", "is_chair", "is_substitute", "left_at", "recused"]


class AppealSerializer(FirmRecordSerializer):
    panel = SittingSerializer(source="sittings", many=True, help_text="With those who have left it.")
    measure = MeasureSerializer(allow_null=True)
    fees = serializers.CharField(allow_null=True)
    arbitration = serializers.IntegerField(source="arbitration.pk", allow_null=True, default=None)

    class Meta:
        model = Appeal
        fields = [
            *FirmRecordSerializer.FIELDS,
            *(
                "case",
                "filed_at",
                "asks_for_stay",
                "stayed_at",
                "panel",
                "single_member",
                "awaited",
                "hearing_at",
                "hearing_place",
            ),
            *(
                "outcome",
                "measure",
                "decided_at",
                "fees",
                "fees_borne_by",
                "maintained_at",
                "arbitration_due",
                "arbitration",
            ),
        ]


class ArbitrationSerializer(FirmRecordSerializer):
    measure = MeasureSerializer(allow_null=True)

    class Meta:
        model = Arbitration
        fields = [
            *FirmRecordSerializer.FIELDS,
            *(
                "appeal",
                "claimant",
                "started_at",
                "first_arbitrator",
                "second_arbitrator",
                "third_arbitrator",
                "seat",
            ),
            *("would_discontinue", "outcome", "measure", "decided_at"),
        ]
