from datetime import date, timedelta

from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.utils.translation import gettext_lazy as _
from django_fsm import RETURN_VALUE, transition

from apps.accounts.models import Organisation
from apps.allocations.models import MONITORS, issuers
from apps.core import calendars, formats
from apps.core.actors import Role
from apps.core.models import StateField, Workflow
from apps.core.scoping import grant, own
from apps.markets.models import Governed
from apps.performance.models.day import ScoringDay, UnderTheMarketsLock
from apps.performance.models.score import quarter_name


class PeriodReport(UnderTheMarketsLock):
    """A market's month or quarter, over all its makers."""

    class Kind(models.TextChoices):
        MONTH = "month", _("Month")
        QUARTER = "quarter", _("Quarter")

    class State(models.TextChoices):
        RUNNING = "running", _("Running")
        PROVISIONAL = "provisional", _("Provisional")
        FINAL = "final", _("Final")

    readers = grant(MONITORS) | grant({Role.DMO}, issuers)
    tones = ScoringDay.tones

    kind = models.CharField(max_length=10, choices=Kind)
    starts = models.DateField()
    issuers = ArrayField(models.CharField(max_length=20), default=list)
    sent_at = models.DateTimeField(null=True)
    state = StateField(choices=State, default=State.RUNNING)

    class Meta:
        verbose_name = _("performance report")
        verbose_name_plural = _("performance reports")
        constraints = [models.UniqueConstraint(name="one_period_report", fields=["market", "kind", "starts"])]

    def __str__(self) -> str:
        return _("Performance on {market}, {period}").format(market=self.market_id, period=self.period_name)

    @property
    def period_name(self) -> str:
        return formats.month(self.starts) if self.kind == self.Kind.MONTH else quarter_name(self.starts)

    @property
    def ends(self) -> date:
        return calendars.add_months(self.starts, 1 if self.kind == self.Kind.MONTH else 3) - timedelta(days=1)

    @property
    def days(self) -> models.QuerySet[ScoringDay]:
        """Those that are scored."""
        found = ScoringDay.objects.filter(market=self.market_id, day__range=(self.starts, self.ends))
        return found.exclude(state=ScoringDay.State.RUNNING).order_by("day")

    @transition(state, source="*", target=RETURN_VALUE(State.PROVISIONAL, State.FINAL))
    def settle(self, standing: str) -> str:
        return standing

    @transition(state, source=State.PROVISIONAL)
    def finalise(self) -> None:
        pass


class WhatIf(Governed, Workflow):
    """A past month under other parameters. It changes no score."""

    class State(models.TextChoices):
        RUNNING = "running", _("Running")
        DONE = "done", _("Done")
        FAILED = "failed", _("Failed")

    readers = grant(MONITORS - {Role.SECRETARIAT}) | grant({Role.SECRETARIAT, Role.DMO}, own("organisation"))
    tones = {State.DONE: "good"}
    outsider_label = _("Its author")

    organisation = models.ForeignKey(Organisation, models.PROTECT, null=True, related_name="+")
    month = models.DateField()
    changes = models.JSONField(help_text="Each parameter's key, with its new value.")
    asked_at = models.DateTimeField()
    result = models.JSONField(default=list)
    problem = models.TextField(blank=True)
    state = StateField(choices=State, default=State.RUNNING)

    class Meta:
        verbose_name = _("what-if")
        verbose_name_plural = _("what-ifs")

    def __str__(self) -> str:
        return _("What-if {number}: {market}, {month}").format(
            number=self.pk, market=self.market_id, month=formats.month(self.month)
        )

    @transition(state, source=State.RUNNING, target=RETURN_VALUE(State.DONE, State.FAILED))
    def finish(self) -> str:
        return self.State.FAILED if self.problem else self.State.DONE

    @transition(state, source=[State.DONE, State.FAILED], target=State.RUNNING)
    def vary(self) -> None:
        self.result, self.problem = [], ""
