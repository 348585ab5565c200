from dataclasses import fields
from datetime import datetime
from decimal import Decimal

import pgtrigger
from django.conf import settings
from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _
from django_fsm import FSMField, transition

from apps.accounts.models import Organisation
from apps.core import formats
from apps.core.actors import OVERSIGHT, Actor, Role
from apps.core.models import Workflow, append_only
from apps.core.scoping import grant, own
from apps.instruments.models import Instrument
from apps.instruments.valuation import Figures
from apps.markets.models import Governed, Market


class Side(models.TextChoices):
    BUY = "buy", _("Buy")
    SELL = "sell", _("Sell")


def sees_parties(actor: Actor) -> bool:
    """Every participant clears through the CCP (FR 2.2, 5.9), so no firm learns its counterparty."""
    return not actor.is_firm


FIGURES = tuple(field.name for field in fields(Figures))


def _figure() -> "models.DecimalField[Decimal | None, Decimal | None]":
    return models.DecimalField(max_digits=24, decimal_places=10, null=True)


class Trade(Governed, Workflow):
    """FR Annex F. Only the engine's writer creates one, in the same commit as its journal batch."""

    class State(models.TextChoices):
        CONCLUDED = "concluded", _("Concluded")
        CANCELLED = "cancelled", _("Cancelled")

    readers = (
        grant({Role.OPERATIONS, Role.COMPLIANCE, *OVERSIGHT})
        | grant({Role.TRADER, Role.FIRM_COMPLIANCE}, own("buyer", "seller"))
        | grant({Role.DMO}, lambda actor: Q(instrument__bond__issuer=actor.issuer))
    )
    outsider_label = _("The counterparty")

    number = models.BigIntegerField(help_text="Counts the market's trades, as the engine does.")
    batch = models.BigIntegerField(help_text="The journal batch that made it.")
    instrument = models.ForeignKey(Instrument, models.PROTECT, related_name="+")
    price = models.DecimalField(
        max_digits=14, decimal_places=8, help_text="A yield, for a bond quoted in yield."
    )
    size = models.BigIntegerField()
    executed_at = models.DateTimeField(db_index=True)
    buyer = models.ForeignKey(Organisation, models.PROTECT, related_name="+")
    seller = models.ForeignKey(Organisation, models.PROTECT, related_name="+")
    buyer_trader = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    seller_trader = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    aggressor = models.CharField(max_length=4, choices=Side)
    state = FSMField(choices=State, default=State.CONCLUDED, protected=True)
    cancelled_at = models.DateTimeField(null=True)
    grey_market = models.BooleanField(default=False)

    # As `valuation.Figures` has them. They follow from the terms, and change only if an input is corrected.
    settlement_date = models.DateField(null=True, db_index=True)
    clean_price = _figure()
    yield_percent = _figure()
    accrued = _figure()
    basis_point_value = _figure()
    index_ratio = _figure()
    cash_amount = models.DecimalField(max_digits=24, decimal_places=2, null=True)
    missing = models.TextField(blank=True)

    class Meta:
        verbose_name = _("trade")
        verbose_name_plural = _("trades")
        constraints = [
            models.UniqueConstraint(name="one_trade_per_number", fields=["market", "number"]),
            models.CheckConstraint(name="two_parties", condition=~Q(buyer=models.F("seller"))),
        ]
        indexes = [models.Index(name="trade_unvalued", fields=["instrument"], condition=~Q(missing=""))]
        triggers = [
            pgtrigger.Protect(name="kept", operation=pgtrigger.Delete),
            pgtrigger.ReadOnly(name="terms_are_fixed", exclude=["state", "cancelled_at", *FIGURES]),
        ]

    def __str__(self) -> str:
        return _("Trade {}").format(self.pk)

    @property
    def shown_price(self) -> str:
        return self.instrument.figure(self.price)

    @property
    def summary(self) -> str:
        terms = {"size": formats.millions(self.size), "bond": self.instrument, "price": self.shown_price}
        return _("{size} {bond} at {price}").format(**terms)

    def side_of(self, firm_id: int | None) -> Side | None:
        return Side.BUY if firm_id == self.buyer_id else Side.SELL if firm_id == self.seller_id else None

    def party(self, side: Side, reader: Actor) -> Organisation | None:
        """The buyer or the seller, if the reader may know it."""
        firm = self.buyer if side == Side.BUY else self.seller
        return firm if sees_parties(reader) or firm.pk == reader.organisation_id else None

    def confides_in(self, actor: Actor) -> bool:
        return actor.oversees or actor.is_firm

    @transition(state, source=State.CONCLUDED, target=State.CANCELLED)
    def cancel(self, at: datetime) -> None:
        self.cancelled_at = at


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
        triggers = append_only()

    def __str__(self) -> str:
        return f"{self.market_id} batch {self.number}"


class JournalHead(models.Model):
    """Where a market's journal ends, and which writer may add to it."""

    market = models.OneToOneField(Market, models.PROTECT, primary_key=True, related_name="+")
    epoch = models.BigIntegerField(default=0)
    batch = models.BigIntegerField(default=0)
    snapshot = models.BinaryField(null=True)
    snapshot_format = models.PositiveSmallIntegerField(default=0)
    snapshot_batch = models.BigIntegerField(default=0)

    def __str__(self) -> str:
        return f"{self.market_id} journal"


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
    cancelled_trade = models.ForeignKey(Trade, models.PROTECT, null=True, related_name="+")

    def __str__(self) -> str:
        return f"{self.market_id} change {self.pk}"
