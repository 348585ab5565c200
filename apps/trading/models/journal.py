"""What a market's writer keeps, and what waits for it."""

import pgtrigger
from django.db import models

from apps.core.models import append_only
from apps.instruments.models import Instrument
from apps.markets.models import Market
from apps.trading.models.trade import Trade


class JournalBatch(models.Model):
    """Inputs that the engine applied together. The journal alone rebuilds every book and trade."""

    market = models.ForeignKey(Market, models.PROTECT, related_name="+", db_index=False)
    number = models.BigIntegerField()
    day = models.DateField()
    at = models.DateTimeField()
    format = models.PositiveSmallIntegerField()
    inputs = models.BinaryField()
    digest = models.BinaryField(help_text="Seals this batch with the one before.")

    class Meta:
        constraints = [models.UniqueConstraint(name="one_batch_per_number", fields=["market", "number"])]
        indexes = [models.Index(fields=["market", "day"])]
        triggers = [
            pgtrigger.Trigger(
                name="append_only",
                when=pgtrigger.Before,
                operation=pgtrigger.Update | pgtrigger.Delete,
                func="""
                    IF TG_OP = 'DELETE' AND EXISTS (
                        SELECT FROM trading_archivedday WHERE market_id = OLD.market_id AND day = OLD.day
                    ) THEN RETURN OLD;
                    END IF;
                    RAISE EXCEPTION 'pgtrigger: Cannot update or delete rows from % table', TG_TABLE_NAME;
                """,
            ),
            append_only()[1],
        ]

    def __str__(self) -> str:
        return f"{self.market_id} batch {self.number}"


class ArchivedDay(models.Model):
    """A day whose batches have moved to a file. The chain of digests runs on through it."""

    market = models.ForeignKey(Market, models.PROTECT, related_name="+", db_index=False)
    day = models.DateField()
    first = models.BigIntegerField()
    last = models.BigIntegerField()

    class Meta:
        constraints = [models.UniqueConstraint(name="one_archived_day", fields=["market", "day"])]
        triggers = append_only()

    def __str__(self) -> str:
        return f"{self.market_id} journal of {self.day}"


class JournalHead(models.Model):
    """Where a market's journal ends, and which writer may add to it."""

    market = models.OneToOneField(Market, models.PROTECT, primary_key=True, related_name="+")
    epoch = models.BigIntegerField(default=0)
    batch = models.BigIntegerField(default=0)

    def __str__(self) -> str:
        return f"{self.market_id} journal"


class Checkpoint(models.Model):
    """The engine's state after a batch. It only saves time, in a restart or a look at the past."""

    market = models.ForeignKey(Market, models.PROTECT, related_name="+", db_index=False)
    batch = models.BigIntegerField()
    at = models.DateTimeField()
    format = models.PositiveSmallIntegerField()
    state = models.BinaryField()

    class Meta:
        constraints = [models.UniqueConstraint(name="one_checkpoint_per_batch", fields=["market", "batch"])]

    def __str__(self) -> str:
        return f"{self.market_id} after batch {self.batch}"


class IdSegment(models.Model):
    """Part of the day's archive of command ids. It is written with a checkpoint, and deleted the next day."""

    market = models.ForeignKey(Market, models.PROTECT, related_name="+")
    data = models.BinaryField()

    def __str__(self) -> str:
        return f"{self.market_id} ids {self.pk}"


class BookSpread(models.Model):
    """A bond's best bid-offer spread on a day, for the MTSAM cancellation test."""

    instrument = models.ForeignKey(Instrument, models.PROTECT, related_name="+", db_index=False)
    day = models.DateField()
    is_snapshot = models.BooleanField(help_text="Or else it is weighted by time over the open phase.")
    value = models.DecimalField(max_digits=14, decimal_places=8)

    class Meta:
        constraints = [
            models.UniqueConstraint(name="one_spread", fields=["instrument", "day", "is_snapshot"])
        ]

    def __str__(self) -> str:
        return f"Spread on {self.day}"


class FirmEvents(models.Model):
    """One batch's private events for one firm, kept so that a client can resume from its last number."""

    market = models.ForeignKey(Market, models.PROTECT, related_name="+", db_index=False)
    firm = models.CharField(max_length=16)
    first_seq = models.BigIntegerField()
    last_seq = models.BigIntegerField()
    events = models.BinaryField()

    class Meta:
        constraints = [
            models.UniqueConstraint(name="one_run_of_events", fields=["market", "firm", "last_seq"])
        ]

    def __str__(self) -> str:
        return f"{self.firm} events {self.first_seq} to {self.last_seq}"


class PendingChange(models.Model):
    """Written with an action that the engine must hear of, and deleted by the commit that journals it."""

    market = models.ForeignKey(Market, models.PROTECT, related_name="+")
    # With none of these, the engine compares its rules, listings and members with the database's.
    instrument = models.ForeignKey(Instrument, models.PROTECT, null=True, related_name="+")
    recheck_after = models.BigIntegerField(
        null=True, help_text="The last trade that the action saw. Later ones may rest on what it changed."
    )
    inputs = models.BinaryField(null=True, help_text="To go into the journal as they are.")
    cancelled_trade = models.ForeignKey(Trade, models.PROTECT, null=True, related_name="+")

    def __str__(self) -> str:
        return f"{self.market_id} change {self.pk}"
