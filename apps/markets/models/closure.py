from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _
from django_fsm import transition

from apps.core import formats
from apps.core.actors import Role
from apps.core.models import StateField, Workflow
from apps.core.scoping import grant
from apps.markets.models.market import Market, RulebookVersion


class Closure(Workflow):
    """A day on which a market stays closed, though its published calendar is open."""

    class State(models.TextChoices):
        DECLARED = "declared", _("Declared")
        WITHDRAWN = "withdrawn", _("Withdrawn")

    readers = grant(list(Role))

    market = models.ForeignKey(Market, models.PROTECT, related_name="closures")
    day = models.DateField()
    reason = models.CharField(max_length=200)
    settles = models.BooleanField(help_text="Whether trades still settle on that day.")
    state = StateField(choices=State, default=State.DECLARED)

    class Meta:
        verbose_name = _("closure")
        verbose_name_plural = _("closures")
        constraints = [
            models.UniqueConstraint(
                name="closed_once", fields=["market", "day"], condition=Q(state="declared")
            )
        ]

    def __str__(self) -> str:
        return _("{market} closed on {day}").format(market=self.market_id, day=formats.day(self.day))

    @property
    def rulebook_version(self) -> RulebookVersion:
        return self.market.rulebook_version

    @transition(state, source=State.DECLARED, target=State.WITHDRAWN)
    def withdraw(self) -> None:
        pass
