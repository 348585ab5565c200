from rest_framework import serializers

from apps.core import formats
from apps.core.api.serializers import WorkflowSerializer
from apps.instruments.models import Instrument


class InstrumentSerializer(WorkflowSerializer):
    isin = serializers.CharField(source="bond.isin")
    name = serializers.CharField(source="bond.name")
    issuer = serializers.CharField(source="bond.issuer")
    vars()["class"] = serializers.CharField(source="instrument_class")
    coupon = serializers.SerializerMethodField()
    issue_date = serializers.DateField(source="bond.issue_date", allow_null=True)
    maturity = serializers.DateField(source="bond.maturity")
    quoted_in = serializers.ChoiceField(["price", "yield"], source="terms.quoted_in.value")
    tick = serializers.CharField(source="terms.tick.value")
    reference_price = serializers.SerializerMethodField()
    requested = serializers.SerializerMethodField(
        help_text="What the Secretariat has asked for. Null for firms."
    )
    min_quote_size = serializers.IntegerField(source="min_size")
    min_order_size = serializers.IntegerField(source="min_size")
    size_increment = serializers.IntegerField(source="market.rules.trading.quote_increment.value")

    class Meta:
        model = Instrument
        fields = [
            *WorkflowSerializer.FIELDS,
            *("isin", "name", "issuer", "class", "category", "benchmark_years", "coupon", "issue_date"),
            *("maturity", "quoted_in", "tick", "reference_price", "min_quote_size", "min_order_size"),
            *("size_increment", "listed_at", "requested", "delists_at"),
        ]

    def get_requested(self, instrument: Instrument) -> str | None:
        return instrument.requested or None if instrument.shows_request_to(self.actor) else None

    def get_coupon(self, instrument: Instrument) -> str | None:
        return formats.figure(instrument.bond.coupon) or None

    def get_reference_price(self, instrument: Instrument) -> str | None:
        return instrument.figure(instrument.reference_price) or None
