from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _
from django_fsm import transition

from apps.accounts.models import Organisation
from apps.allocations.models.readers import DEALERS, MONITORS
from apps.core.actors import Role
from apps.core.models import StateField, Workflow
from apps.core.scoping import grant
from apps.markets.models import Governed
from apps.markets.models.incident import Scoped
from apps.participants.models import Membership


class Exemption(Governed, Scoped, Workflow):
    """Relief from quoting for a period (FR 4.2, BE 3.3, EBM 4.11.5). With no firm, for every maker."""

    class Kind(models.TextChoices):
        EVENT = "event", _("Reported event")
        GRANTED = "granted", _("Granted by staff")
        EXCEPTIONAL = "exceptional_circumstances", _("Exceptional circumstances")

    class State(models.TextChoices):
        REPORTED = "reported", _("Reported")
        ACCEPTED = "accepted", _("Accepted")
        REFUSED = "refused", _("Refused")
        WITHDRAWN = "withdrawn", _("Withdrawn")

    readers = (
        grant(MONITORS)
        | grant(DEALERS, lambda actor: Q(firm=None) | Q(firm__in=[actor.organisation_id]))
        | grant({Role.DMO}, lambda actor: Q(firm=None))
    )
    tones = {State.REPORTED: "wait", State.ACCEPTED: "good"}

    firm = models.ForeignKey(Organisation, models.PROTECT, null=True, related_name="+")
    kind = models.CharField(max_length=30, choices=Kind)
    starts_at = models.DateTimeField()
    ends_at = models.DateTimeField(null=True)
    reason = models.TextField()
    reported_at = models.DateTimeField()
    state = StateField(choices=State, default=State.REPORTED)

    class Meta:
        verbose_name = _("exemption")
        verbose_name_plural = _("exemptions")

    def __str__(self) -> str:
        return _("Exemption {number} on {market}").format(number=self.pk, market=self.market_id)

    @property
    def whom(self) -> str:
        return self.firm.code if self.firm else str(_("every Market Maker"))

    @transition(state, source=State.REPORTED, target=State.ACCEPTED)
    def accept(self) -> None:
        pass

    @transition(state, source=State.REPORTED, target=State.REFUSED)
    def refuse(self) -> None:
        pass

    @transition(state, source=[State.REPORTED, State.ACCEPTED])
    def end(self) -> None:
        pass

    @transition(state, source=[State.REPORTED, State.ACCEPTED], target=State.WITHDRAWN)
    def withdraw(self) -> None:
        pass


class Choice(models.Model):
    """A maker's reference country, or the platform that monitors it, from a day on."""

    class Kind(models.TextChoices):
        COUNTRY = "country", _("Reference country")
        PLATFORM = "platform", _("Eligible Platform")

    membership = models.ForeignKey(Membership, models.PROTECT, related_name="choices")
    kind = models.CharField(max_length=10, choices=Kind)
    value = models.CharField(max_length=100, blank=True, help_text="An empty platform is this market.")
    starts = models.DateField()
    notified_at = models.DateTimeField()

    class Meta:
        ordering = ["starts", "pk"]

    def __str__(self) -> str:
        return f"{self.get_kind_display()}: {self.value}"
