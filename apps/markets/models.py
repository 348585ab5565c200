from datetime import date
from functools import cached_property
from typing import Any

from django.db import models
from django.utils.translation import gettext_lazy as _

from apps.core import clock
from apps.core.actors import Role
from apps.core.models import Record, append_only
from apps.core.scoping import grant
from apps.markets import hours, rulebook
from apps.markets.rulebook import Phase, Rulebook

PHASE_LABELS = {
    Phase.PRE_OPENING: _("Pre-opening"),
    Phase.PRE_MARKET: _("Pre-market"),
    Phase.OPEN: _("Open"),
    Phase.CLOSED: _("Closed"),
}
PHASE_STARTS = {
    Phase.PRE_OPENING: _("Pre-opening starts"),
    Phase.PRE_MARKET: _("Pre-market starts"),
    Phase.OPEN: _("Opens"),
    Phase.CLOSED: _("Closes"),
}


class Market(Record):
    # Rulebooks are published, so anyone with a role in a market may read its rules.
    readers = grant(list(Role))
    market_field = "code"

    code = models.CharField(max_length=8, primary_key=True)
    name = models.CharField(max_length=100)

    class Meta:
        verbose_name = _("market")
        verbose_name_plural = _("markets")
        ordering = ["code"]

    def __str__(self) -> str:
        return self.name

    @cached_property
    def rulebook_version(self) -> "RulebookVersion":
        """The one in force now."""
        now, versions = clock.now(), list(self.versions.order_by("-effective_from", "-number"))
        begun = (one for one in versions if one.effective_from <= hours.day_of(one.rules.hours, now))
        return next(begun, versions[-1])

    @cached_property
    def memo(self) -> dict[str, Any]:
        """For what every row of a list would otherwise ask the database again."""
        return {}

    @property
    def rules(self) -> Rulebook:
        return self.rulebook_version.rules

    @property
    def today(self) -> date:
        return hours.day_of(self.rules.hours, clock.now())

    @property
    def phase(self) -> Phase:
        return hours.phase_at(self.rules.hours, clock.now())


class RulebookVersion(models.Model):
    """Never changed, so that a past decision can always show the rules it was made under."""

    market = models.ForeignKey(Market, models.PROTECT, related_name="versions")
    number = models.PositiveIntegerField()
    effective_from = models.DateField()
    source = models.TextField(help_text="The rulebook file, in TOML.")

    class Meta:
        constraints = [models.UniqueConstraint(name="one_version_number", fields=["market", "number"])]
        triggers = append_only()

    def __str__(self) -> str:
        return f"{self.market_id} version {self.number} of {self.effective_from.isoformat()}"

    @property
    def rules(self) -> Rulebook:
        return rulebook.parse(self.source)


class Governed(models.Model):
    """A record of one market that keeps the rulebook version it started under."""

    market = models.ForeignKey(Market, models.PROTECT, related_name="+")
    rulebook_version = models.ForeignKey(RulebookVersion, models.PROTECT, related_name="+")

    class Meta:
        abstract = True

    @property
    def rules(self) -> Rulebook:
        return self.rulebook_version.rules
