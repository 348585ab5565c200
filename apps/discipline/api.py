from typing import Any

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from apps.core.api.serializers import FirmRecordSerializer
from apps.discipline import turns
from apps.discipline.models import Case, Hearing, Measure


class MeasureSerializer(serializers.ModelSerializer[Measure]):
    summary = serializers.CharField(source="__str__")
    fine = serializers.CharField(allow_null=True)
    costs = serializers.CharField()

    class Meta:
        model = Measure
        exclude = ["case"]


class HearingSerializer(serializers.ModelSerializer[Hearing]):
    class Meta:
        model = Hearing
        exclude = ["case"]


class TurnSerializer(serializers.Serializer[Any]):
    who = serializers.CharField(allow_blank=True, help_text=f"One of: {', '.join(filter(None, turns.WHO))}.")
    what = serializers.CharField()
    article = serializers.CharField(allow_blank=True)
    deadline = serializers.CharField(source="limit", allow_blank=True, help_text="Its name.")


class InternalsSerializer(serializers.Serializer[Any]):
    officer = serializers.IntegerField(source="officer_id", allow_null=True)
    investigators = serializers.ListField(child=serializers.IntegerField())
    referral = serializers.IntegerField(source="referral_id", allow_null=True)
    review = serializers.IntegerField(source="review_id", allow_null=True)
    letter = serializers.CharField(allow_blank=True)
    revision = serializers.IntegerField()


class CaseSerializer(FirmRecordSerializer):
    rulebook = serializers.CharField(source="rulebook_label")
    turn = serializers.SerializerMethodField(help_text="Who must act.")
    measure = serializers.SerializerMethodField(
        help_text="The firm sees one once it is announced or applied."
    )
    hearings = HearingSerializer(many=True)
    appeal = serializers.IntegerField(source="petition.pk", allow_null=True, default=None)
    internal = serializers.SerializerMethodField(help_text="Null for the firm and the Appeals Board.")

    class Meta:
        model = Case
        fields = [
            *FirmRecordSerializer.FIELDS,
            *(
                "rulebook",
                "subject",
                "articles",
                "breach",
                "violated_on",
                "learned_on",
                "turn",
                "measure",
                "hearings",
            ),
            *(
                "notified_at",
                "received_on",
                "answer_due",
                "answered_at",
                "further_due",
                "board_met_on",
                "decision_due",
            ),
            *(
                "decided_at",
                "petition_due",
                "publication_due",
                "published_at",
                "conclusion",
                "appeal",
                "internal",
            ),
        ]

    @extend_schema_field(TurnSerializer)
    def get_turn(self, case: Case) -> Any:
        return TurnSerializer(turns.of(case)).data

    @extend_schema_field(MeasureSerializer(allow_null=True))
    def get_measure(self, case: Case) -> Any:
        return (measure := case.measure_for(self.actor)) and MeasureSerializer(measure).data

    @extend_schema_field(InternalsSerializer(allow_null=True))
    def get_internal(self, case: Case) -> Any:
        return InternalsSerializer(case).data if case.shows_internals_to(self.actor) else None
