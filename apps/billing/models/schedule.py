from datetime import date, datetime
from decimal import Decimal
from typing import Self

from django.apps import apps
from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _
from django_fsm import transition

from apps.billing.tiers import Tier
from apps.core import formats, locks
from apps.core.actors import OVERSIGHT, Role
from apps.core.models import StateField, Workflow
from apps.core.models.record import frozen_once_it_has
from apps.core.scoping import grant
from apps.markets.models import Governed, Market
from apps.markets.rulebook import MemberRole
from apps.participants.models import ROLES


def hold_billing(market: str) -> None:
    """A market's schedules, drafts, numbers and balances change under this one lock."""
    locks.hold(f"billing {market}")
    # Whoever marks months as stale takes them in this order too.
    months = apps.get_model("billing.BillingRun").objects.filter(market=market).order_by("pk")
    list(months.select_for_update(no_key=True).values_list("pk"))


class Billed(Governed, Workflow):
    class Meta:
        abstract = True

    def locked(self) -> Self:
        hold_billing(self.market_id)
        return super().locked()

    @property
    def article(self) -> str:
        return self.rules.fees_article


class Flow(models.TextChoices):
    AGGRESSIVE = "aggressive", _("Aggressive volume")
    PASSIVE = "passive", _("Passive volume")
    MID = "mid", _("Mid-price volume")
    REGISTERED = "registered", _("Registered volume")


class FeeSchedule(Billed):
    """FR 7, EBM 1.2.3. It holds from the first of a month until a later one does."""

    class State(models.TextChoices):
        DRAFT = "draft", _("Draft")
        PUBLISHED = "published", _("Published")
        WITHDRAWN = "withdrawn", _("Withdrawn")

    readers = grant(
        {Role.COMPLIANCE, Role.TRADER, Role.FIRM_COMPLIANCE}, lambda actor: Q(published_at__isnull=False)
    ) | grant(OVERSIGHT)
    tones = {State.PUBLISHED: "good", State.DRAFT: "wait"}

    first_month = models.DateField()
    currency = models.CharField(max_length=3)
    membership = models.JSONField(help_text="A month's fee, by role.")
    tiers = models.JSONField(help_text="By flow: the millions a month that each starts from, and its rate.")
    tax_percent = models.DecimalField(max_digits=5, decimal_places=2)
    payment_days = models.PositiveSmallIntegerField()
    rebate_percent = models.DecimalField(max_digits=5, decimal_places=2)
    is_illustrative = models.BooleanField(help_text="A sandbox's figures are made up.")
    published_at = models.DateTimeField(null=True)
    state = StateField(choices=State, default=State.DRAFT)

    class Meta:
        verbose_name = _("fee schedule")
        verbose_name_plural = _("fee schedules")
        constraints = [
            models.UniqueConstraint(
                name="one_schedule_a_month", fields=["market", "first_month"], condition=Q(state="published")
            )
        ]
        triggers = [frozen_once_it_has("published_at", but=["state"], name="published_is_fixed")]

    def __str__(self) -> str:
        return _("Fees on {market} from {month}").format(
            market=self.market_id, month=formats.month(self.first_month)
        )

    def tiers_of(self, flow: str) -> list[Tier]:
        return [Tier(start, Decimal(rate)) for start, rate in self.tiers.get(flow, ())]

    @property
    def flows(self) -> list[tuple[str, list[Tier]]]:
        return [(str(flow.label), tiers) for flow in Flow if (tiers := self.tiers_of(flow))]

    @property
    def roles(self) -> list[tuple[str, Decimal]]:
        return [
            (str(ROLES[role]), Decimal(self.membership[role]))
            for role in MemberRole
            if role in self.membership
        ]

    @classmethod
    def of(cls, market: Market | str, month: date) -> "FeeSchedule | None":
        begun = cls.objects.filter(market=market, state=cls.State.PUBLISHED, first_month__lte=month)
        return begun.order_by("-first_month").first()

    @transition(state, source=State.DRAFT)
    def edit(self) -> None:
        pass

    @transition(state, source=State.DRAFT, target=State.PUBLISHED)
    def publish(self, at: datetime) -> None:
        self.published_at = at

    @transition(state, source=(State.DRAFT, State.PUBLISHED), target=State.WITHDRAWN)
    def withdraw(self) -> None:
        pass
