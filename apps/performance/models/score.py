from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Any

from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.utils.translation import gettext_lazy as _
from django_fsm import RETURN_VALUE, transition
from msgspec.structs import replace

from apps.accounts.models import Organisation
from apps.allocations.models import readers_of_a_maker
from apps.core import formats
from apps.core.actors import Actor, Role
from apps.core.models import Attachment, StateField, Workflow, append_only
from apps.markets.models import Governed
from apps.performance.models.day import ScoringDay
from apps.performance.scoring import months, quarters, results
from apps.performance.scoring.results import Line, Totals


class Standing(models.TextChoices):
    PROVISIONAL = "provisional", _("Provisional")
    FINAL = "final", _("Final")


def segment_key(name: str) -> str:
    return f"segment {name}"


def quarter_name(first: date) -> str:
    return _("Q{number} {year}").format(number=(first.month + 2) // 3, year=first.year)


def sees_one_issuer(record: Governed, reader: Actor) -> bool:
    """A debt office, on a market of many issuers, sees its own bonds and nothing that sums up the others."""
    return reader.has({Role.DMO}) and record.rules.instruments.issuer.value != reader.issuer


class Score(Governed, Workflow):
    """One maker's result for a period.

    It keeps its id when it is worked out again, and each version is kept.
    """

    readers = readers_of_a_maker()
    tones = {Standing.PROVISIONAL: "wait", Standing.FINAL: "good"}

    firm = models.ForeignKey(Organisation, models.PROTECT, related_name="+")
    issuers = ArrayField(models.CharField(max_length=20))
    score = models.DecimalField(max_digits=5, decimal_places=4, null=True)
    result = models.JSONField()
    details = models.JSONField(default=list, help_text="A day's lines.")
    version = models.PositiveIntegerField(default=1)
    made_at = models.DateTimeField()
    reason = models.TextField(blank=True, help_text="Why it was worked out again.")
    state = StateField(choices=Standing)

    class Meta:
        abstract = True

    def __str__(self) -> str:
        return _("{firm} on {market}, {period}").format(
            firm=self.firm.code, market=self.market_id, period=self.period_name
        )

    @property
    def period_name(self) -> str:
        raise NotImplementedError

    @transition(state, source="*", target=RETURN_VALUE(*Standing))
    def restate(self, standing: str) -> str:
        self.version += 1
        return standing

    def confides_in(self, actor: Actor) -> bool:
        return not sees_one_issuer(self, actor)

    def score_for(self, reader: Actor) -> Decimal | None:
        return self.score if self.confides_in(reader) else None


class DailyScore(Score):
    scoring_day = models.ForeignKey(ScoringDay, models.PROTECT, related_name="scores")
    day = models.DateField()
    to_date = models.JSONField(
        default=dict, help_text="The month's averages up to this day. They follow the days' latest versions."
    )

    class Meta:
        verbose_name = _("daily score")
        verbose_name_plural = _("daily scores")
        constraints = [models.UniqueConstraint(name="one_daily_score", fields=["market", "day", "firm"])]

    @property
    def period_name(self) -> str:
        return formats.day(self.day)

    @cached_property
    def totals(self) -> Totals:
        return results.restored(self.result, Totals)

    @cached_property
    def lines(self) -> list[Line]:
        return results.restored(self.details, list[Line])

    def month_to_date(self, key: str = "") -> Fraction | None:
        """Over all its bonds, or for an ISIN or a segment's key."""
        total, days = self.to_date.get(key, (0, 0))
        return Fraction(total) / days if days else None

    def segments_for(self, reader: Actor) -> list[dict[str, Any]]:
        owed = [*(line.segment for line in self.lines if not line.extra), *self.totals.classes]
        names = dict.fromkeys(owed if self.confides_in(reader) else ())
        return [
            {
                "name": name,
                "score": self.totals.segments.get(name),
                "month_to_date": self.month_to_date(segment_key(name)),
            }
            for name in names
        ]

    def lines_for(self, reader: Actor) -> list[Line]:
        return (
            self.lines
            if self.confides_in(reader)
            else [one for one in self.lines if one.issuer == reader.issuer and not one.extra]
        )

    def score_for(self, reader: Actor) -> Decimal | None:
        if self.confides_in(reader):
            return self.score
        return results.cut(results.mean(line.score for line in self.lines_for(reader)))


class MonthlyScore(Score):
    month = models.DateField()
    compliant = models.BooleanField(null=True)

    class Meta:
        verbose_name = _("monthly score")
        verbose_name_plural = _("monthly scores")
        constraints = [models.UniqueConstraint(name="one_monthly_score", fields=["market", "month", "firm"])]

    @property
    def period_name(self) -> str:
        return formats.month(self.month)

    @cached_property
    def outcome(self) -> months.Month:
        return results.restored(self.result, months.Month)

    def outcome_for(self, reader: Actor) -> months.Month:
        if self.confides_in(reader):
            return self.outcome
        return months.Month(
            self.outcome.test,
            None,
            0,
            None,
            [],
            [one for one in self.outcome.bonds if one.issuer == reader.issuer],
        )


class QuarterlyScore(Score):
    quarter = models.DateField()
    rebate = models.BooleanField()

    class Meta:
        verbose_name = _("quarterly score")
        verbose_name_plural = _("quarterly scores")
        constraints = [
            models.UniqueConstraint(name="one_quarterly_score", fields=["market", "quarter", "firm"])
        ]

    @property
    def period_name(self) -> str:
        return quarter_name(self.quarter)

    @cached_property
    def outcome(self) -> quarters.Quarter:
        return results.restored(self.result, quarters.Quarter)

    def edits_for(self, reader: Actor) -> quarters.Edits:
        edits = self.outcome.edits
        if reader.is_firm and edits.makers < results.FEWEST_IN_AN_AGGREGATE:
            return replace(edits, normalised=None, normalised_threshold=None, per_million_threshold=None)
        return edits


class ScoreVersion(Attachment):
    """A score as it stood before it was worked out again."""

    version = models.PositiveIntegerField()
    state = models.CharField(max_length=12, choices=Standing)
    score = models.DecimalField(max_digits=5, decimal_places=4, null=True)
    result = models.JSONField()
    details = models.JSONField()
    made_at = models.DateTimeField()
    reason = models.TextField(blank=True)

    class Meta:
        constraints = [
            models.UniqueConstraint(name="one_score_version", fields=["record_type", "record_id", "version"])
        ]
        triggers = append_only()

    def __str__(self) -> str:
        return f"Version {self.version}"
