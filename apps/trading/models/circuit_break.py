from datetime import datetime
from decimal import Decimal

from django.db import models
from django.utils.translation import gettext_lazy as _
from django_fsm import transition

from apps.core import formats
from apps.core.actors import OVERSIGHT, Role
from apps.core.models import StateField, Workflow
from apps.core.scoping import grant
from apps.instruments.models import Instrument
from apps.markets.models import Governed
from apps.trading.models.trade import Trade


def _figure() -> "models.DecimalField[Decimal, Decimal]":
    return models.DecimalField(max_digits=24, decimal_places=8)


class CircuitBreak(Governed, Workflow):
    """A trade that reached a circuit breaker's threshold, with the working."""

    class Kind(models.TextChoices):
        STATIC = "static", _("Static")
        DYNAMIC = "dynamic", _("Dynamic")
        COMPOSITE = "composite", _("Dynamic, against BondVision")

    class State(models.TextChoices):
        ALERT = "alert", _("Alert only")
        HALTED = "halted", _("Halted")
        RESUMED = "resumed", _("Resumed")

    readers = grant({Role.OPERATIONS, Role.COMPLIANCE, *OVERSIGHT})

    instrument = models.ForeignKey(Instrument, models.PROTECT, related_name="+")
    trade = models.ForeignKey(Trade, models.PROTECT, related_name="+")
    kind = models.CharField(max_length=10, choices=Kind)
    in_yield = models.BooleanField()
    seen = _figure()
    against = _figure()
    percent = _figure()
    basis_points = _figure()
    at = models.DateTimeField()
    halted_until = models.DateTimeField(null=True)
    state = StateField(choices=State, default=State.HALTED)

    class Meta:
        verbose_name = _("circuit breaker")
        verbose_name_plural = _("circuit breakers")

    def __str__(self) -> str:
        return _("Circuit breaker on {}").format(self.instrument)

    @property
    def working(self) -> str:
        distance = abs(self.seen - self.against)
        others = {
            self.Kind.STATIC: _("the reference"),
            self.Kind.DYNAMIC: _("an earlier trade’s"),
            self.Kind.COMPOSITE: _("the BondVision composite’s"),
        }
        figures = {
            "seen": formats.rounded(self.seen, 4),
            "against": formats.rounded(self.against, 4),
            "other": others[self.Kind(self.kind)],
            "share": formats.rounded(100 * distance / abs(self.against), 2),
            "percent": formats.figure(self.percent, 0),
            "moved": formats.rounded(100 * distance, 1),
            "basis_points": formats.figure(self.basis_points, 0),
        }
        if self.in_yield:
            wording = _(
                "The yield, {seen}%, is {moved} basis points and {share}% from {other}, {against}%. The "
                "thresholds are {basis_points} basis points and {percent}%."
            )
        else:
            wording = _(
                "The price, {seen}, is {share}% from {other}, {against}. The threshold is {percent}%."
            )
        return wording.format(**figures)

    @transition(state, source=State.HALTED, target=State.RESUMED)
    def resume(self, at: datetime) -> None:
        self.halted_until = at

    @transition(state, source=State.HALTED, target=State.RESUMED)
    def run_out(self) -> None:
        pass
