from typing import Any

from rest_framework import serializers

from apps.allocations.models import AllocatedBond, Allocation, AllocationFile, Auction, Exemption
from apps.core.api.serializers import FigureField, RecordSerializer, WorkflowSerializer


class AllocatedBondSerializer(serializers.ModelSerializer[AllocatedBond]):
    isin = serializers.CharField(source="instrument.bond.isin")
    name = serializers.CharField(source="instrument.bond.name")
    max_spread = FigureField(
        decimals=0, help_text="Like `min_size`, null where the rulebook's table applies."
    )

    class Meta:
        model = AllocatedBond
        fields = ["isin", "name", "category", "min_size", "max_spread", "ends"]


class AllocationSerializer(WorkflowSerializer):
    firm = serializers.CharField(source="firm.code")
    isins = serializers.SerializerMethodField()
    bonds = AllocatedBondSerializer(many=True)

    class Meta:
        model = Allocation
        fields = [
            *WorkflowSerializer.FIELDS,
            "firm",
            "kind",
            "starts",
            "ends",
            "sent_at",
            "classes",
            "isins",
            "bonds",
        ]

    def get_isins(self, allocation: Allocation) -> list[str]:
        return [one.instrument.bond.isin for one in allocation.bonds.all()]


class FileSerializer(RecordSerializer):
    market = serializers.CharField(source="market_code")

    class Meta:
        model = AllocationFile
        fields = ["id", "market", "actions", "deadlines", "name", "sent_at", "allocations", "unchanged"]


class AuctionSerializer(WorkflowSerializer):
    isin = serializers.CharField(source="instrument.bond.isin")

    class Meta:
        model = Auction
        fields = [*WorkflowSerializer.FIELDS, "isin", "day", "term_months"]


class ExemptionSerializer(WorkflowSerializer):
    firm = serializers.CharField(
        source="firm.code", allow_null=True, help_text="Null for every Market Maker."
    )

    class Meta:
        model = Exemption
        fields = [
            *WorkflowSerializer.FIELDS,
            "firm",
            "kind",
            "starts_at",
            "ends_at",
            "classes",
            "isins",
            "reason",
            "reported_at",
        ]


class ChoiceSerializer(serializers.Serializer[Any]):
    kind = serializers.CharField()
    value = serializers.CharField(allow_blank=True)
    starts = serializers.DateField()
    notified_at = serializers.DateTimeField()


class QuotingSerializer(serializers.Serializer[Any]):
    country = serializers.CharField(allow_blank=True, help_text="Today's reference country.")
    platform = serializers.CharField(help_text="The one that monitors the firm today.")
    country_change_from = serializers.DateField(help_text="When a country that is chosen today would apply.")
    choices = ChoiceSerializer(many=True)
    allocations = serializers.ListField(
        source="allocation_ids", child=serializers.IntegerField(), help_text="Those in force or to come."
    )
