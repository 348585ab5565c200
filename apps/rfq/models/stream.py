from django.db import models

from apps.accounts.models import Organisation
from apps.instruments.models import Instrument
from apps.markets.models import Market


class Price(models.Model):
    """What a dealer streams for a bond. A new one replaces it, and an order keeps the one that it hit."""

    instrument = models.ForeignKey(Instrument, models.PROTECT, related_name="+", db_index=False)
    dealer = models.ForeignKey(Organisation, models.PROTECT, related_name="+")
    executable = models.BooleanField(help_text="Or else it is indicative.")
    # Each is a size with what `terms.figures` gives.
    bid = models.JSONField(null=True)
    ask = models.JSONField(null=True)
    at = models.DateTimeField()
    good_until = models.DateTimeField(help_text="The close, or sooner if its socket stops vouching for it.")
    session = models.CharField(max_length=32, blank=True, help_text="The socket that it goes with.")

    class Meta:
        constraints = [models.UniqueConstraint(name="one_price_a_dealer", fields=["instrument", "dealer"])]

    def __str__(self) -> str:
        return f"{self.dealer.code} in {self.instrument}"


class AnsweredCommand(models.Model):
    """A command id that a firm has used on a trading day, and the numbers of the events that answered it."""

    market = models.ForeignKey(Market, models.PROTECT, related_name="+", db_index=False)
    firm = models.CharField(max_length=16)
    day = models.DateField()
    command = models.BinaryField(help_text="The id in UTF-8, since it may hold what a text column cannot.")
    first_seq = models.BigIntegerField()
    last_seq = models.BigIntegerField()

    class Meta:
        constraints = [
            models.UniqueConstraint(name="one_answer_an_id", fields=["day", "market", "firm", "command"])
        ]

    def __str__(self) -> str:
        return f"{self.firm} events {self.first_seq} to {self.last_seq}"
