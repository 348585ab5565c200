import pgtrigger
from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _
from django_fsm import transition

from apps.core.actors import OVERSIGHT, Role
from apps.core.models import Record, StateField, Workflow
from apps.core.scoping import grant
from apps.markets.models import Market
from apps.trading.models import Trade


class Flag(models.TextChoices):
    """RTS 2, Annex II, Table 3."""

    ILLIQUID = "ILQD", _("Illiquid")
    LARGE_IN_SCALE = "LRGS", _("Large in scale")
    SIZE_SPECIFIC = "SIZE", _("Size specific to the instrument")
    CANCELLED = "CANC", _("Cancelled")
    AMENDED = "AMND", _("Amended")


class Publication(Record):
    """What is said of a trade in public. It waits without a number, and never changes once it has one."""

    readers = grant({Role.OPERATIONS, Role.COMPLIANCE, *OVERSIGHT})

    market = models.ForeignKey(Market, models.PROTECT, related_name="+", db_index=False)
    trade = models.ForeignKey(Trade, models.PROTECT, related_name="publications")
    price = models.DecimalField(max_digits=14, decimal_places=8)
    flags = ArrayField(models.CharField(max_length=4, choices=Flag), default=list)
    waiver = models.CharField(max_length=4, choices=Flag, blank=True, help_text="Of pre-trade transparency.")
    lacks_thresholds = models.BooleanField(default=False, help_text="So it could not be deferred.")
    due_at = models.DateTimeField()
    public_at = models.DateTimeField(help_text="From when it is free to all.")
    number = models.BigIntegerField(null=True, unique=True, help_text="Without gaps, over all markets.")
    published_at = models.DateTimeField(null=True)

    class Meta:
        verbose_name = _("trade publication")
        verbose_name_plural = _("trade publications")
        indexes = [
            models.Index(name="publication_waiting", fields=["due_at"], condition=Q(number=None)),
            models.Index(fields=["market", "number"]),
        ]
        triggers = [
            pgtrigger.Protect(
                name="published_is_fixed",
                operation=pgtrigger.Update | pgtrigger.Delete,
                condition=pgtrigger.Q(old__number__isnull=False),
            )
        ]

    def __str__(self) -> str:
        return _("Publication of trade {}").format(self.trade_id)

    @property
    def flag_words(self) -> str:
        return ", ".join(str(Flag(one).label) for one in self.flags)


class FeedKey(Workflow):
    """Entitles a subscriber to one market's real-time feed (EBM 6.4.1), and to nothing else."""

    class State(models.TextChoices):
        ACTIVE = "active", _("Active")
        REVOKED = "revoked", _("Revoked")

    readers = grant({Role.OPERATIONS, *OVERSIGHT})
    # Set only on the instance that has just been issued.
    token: str | None = None

    market = models.ForeignKey(Market, models.PROTECT, related_name="+")
    subscriber = models.CharField(max_length=200)
    prefix = models.CharField(max_length=12)
    digest = models.CharField(max_length=64, unique=True)
    expires_at = models.DateTimeField(help_text="In real time, whatever a sandbox's clock says.")
    state = StateField(choices=State, default=State.ACTIVE)

    class Meta:
        verbose_name = _("feed key")
        verbose_name_plural = _("feed keys")

    def __str__(self) -> str:
        return f"{self.subscriber} ({self.prefix}…)"

    @transition(state, source=State.ACTIVE, target=State.REVOKED)
    def revoke(self) -> None:
        pass
