from typing import Any

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from apps.markets import parameters
from apps.markets.models import Market
from apps.markets.rulebook import Phase


class ParameterSerializer(serializers.Serializer[Any]):
    section = serializers.CharField()
    name = serializers.CharField()
    value = serializers.JSONField()
    article = serializers.CharField()
    assumed = serializers.BooleanField()


class MarketSerializer(serializers.ModelSerializer[Market]):
    id = serializers.CharField(source="code")
    currency = serializers.CharField(source="rules.currency")
    time_zone = serializers.CharField(source="rules.hours.time_zone.value")
    phase = serializers.ChoiceField([phase.value for phase in Phase])
    rulebook = serializers.CharField(source="rulebook_label")
    parameters = serializers.SerializerMethodField()

    class Meta:
        model = Market
        fields = ["id", "code", "name", "currency", "time_zone", "phase", "rulebook", "parameters"]

    @extend_schema_field(ParameterSerializer(many=True))
    def get_parameters(self, market: Market) -> Any:
        return ParameterSerializer(parameters.of(market.rules), many=True).data
