from functools import cached_property

import msgspec
from django.db import models

from apps.instruments.models import Instrument
from apps.markets.models import Market
from apps.reporting.flow.summing import Summary


class SummedDay(models.Model):
    """A day of a market's journal whose books have been summed up."""

    market = models.ForeignKey(Market, models.PROTECT, related_name="+", db_index=False)
    day = models.DateField()

    class Meta:
        constraints = [models.UniqueConstraint(name="one_summed_day", fields=["market", "day"])]

    def __str__(self) -> str:
        return f"{self.market_id} on {self.day}"


class BookDay(models.Model):
    """One bond's book over one day. The journal can give it again."""

    instrument = models.ForeignKey(Instrument, models.PROTECT, related_name="+", db_index=False)
    day = models.DateField(db_index=True)
    in_yield = models.BooleanField()
    spread = models.DecimalField(
        max_digits=14, decimal_places=8, null=True, help_text="In price or in yield."
    )
    depth = models.BigIntegerField(help_text="What the five best levels showed, on average over both sides.")
    details = models.JSONField()

    class Meta:
        constraints = [models.UniqueConstraint(name="one_book_day", fields=["instrument", "day"])]

    def __str__(self) -> str:
        return f"Book on {self.day}"

    @cached_property
    def summary(self) -> Summary:
        return msgspec.convert(self.details, Summary, str_keys=True)
