from datetime import date

from django.conf import settings
from django.db import models
from django.utils.translation import gettext_lazy as _
from django_fsm import transition

from apps.core.actors import OVERSIGHT, Role
from apps.core.models import StateField, Workflow
from apps.core.scoping import grant
from apps.markets.models import Governed


class Appointment(Governed, Workflow):
    """One person's term on a market's Appeals Board (EBM 7.5.1-3)."""

    class Kind(models.TextChoices):
        STANDING = "standing", _("Standing member")
        SUBSTITUTE = "substitute", _("Substitute")

    class State(models.TextChoices):
        APPOINTED = "appointed", _("Appointed")
        VACATED = "vacated", _("Vacated")
        EXPIRED = "expired", _("Term ended")

    readers = grant({Role.COMPLIANCE, Role.APPEALS_BOARD, *OVERSIGHT})
    tones = {State.APPOINTED: "good"}

    member = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+")
    kind = models.CharField(max_length=12, choices=Kind)
    is_chair = models.BooleanField(default=False)
    starts = models.DateField()
    ends = models.DateField(help_text="The last day of the Board's term.")
    resolution = models.CharField(max_length=200)
    state = StateField(choices=State, default=State.APPOINTED)

    class Meta:
        verbose_name = _("Appeals Board member")
        verbose_name_plural = _("Appeals Board members")

    def __str__(self) -> str:
        return _("{member} on {market}").format(member=self.member, market=self.market_id)

    @classmethod
    def in_office(cls, market: str, day: date) -> models.QuerySet["Appointment"]:
        """The chair, the other standing members, and then the substitutes."""
        held = cls.objects.filter(market=market, state=cls.State.APPOINTED, starts__lte=day, ends__gte=day)
        return held.select_related("member").order_by("-is_chair", "kind", "pk")

    @transition(state, source=State.APPOINTED, target=State.VACATED)
    def vacate(self) -> None:
        pass

    @transition(state, source=State.APPOINTED, target=State.EXPIRED)
    def expire(self) -> None:
        pass
