from datetime import datetime

from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _
from django_fsm import transition

from apps.accounts.models import Organisation
from apps.core.models import StateField
from apps.core.scoping import grant, own
from apps.markets.rulebook import MemberRole
from apps.participants.models import ROLES, Membership
from apps.rfq.models.base import FIRM_READERS, STAFF_READERS, OfAClient


class ClassSide(models.Model):
    """The one side that a sell-side member takes in a class. A buy-side member is a client in all."""

    membership = models.ForeignKey(Membership, models.PROTECT, related_name="class_sides", db_index=False)
    instrument_class = models.CharField(max_length=10)
    side = models.CharField(
        max_length=10,
        choices=[(one.value, ROLES[one]) for one in (MemberRole.SELL_SIDE, MemberRole.BUY_SIDE)],
    )

    class Meta:
        constraints = [
            models.UniqueConstraint(name="one_side_a_class", fields=["membership", "instrument_class"])
        ]

    def __str__(self) -> str:
        return f"{self.instrument_class}: {self.get_side_display()}"


class Relationship(OfAClient):
    """BVUS, Trading configurations: a client deals only with dealers that have accepted it."""

    class State(models.TextChoices):
        REQUESTED = "requested", _("Requested")
        ACTIVE = "active", _("Active")
        REFUSED = "refused", _("Refused")
        WITHDRAWN = "withdrawn", _("Withdrawn")
        ENDED = "ended", _("Ended")

    LIVE = (State.REQUESTED, State.ACTIVE)
    readers = STAFF_READERS | grant(FIRM_READERS, own("firm", "dealer"))
    tones = {State.REQUESTED: "wait"}

    dealer = models.ForeignKey(Organisation, models.PROTECT, related_name="+")
    classes = ArrayField(
        models.CharField(max_length=10),
        default=list,
        help_text="Those that it is for, if the client is also a dealer.",
    )
    note = models.TextField(blank=True)
    reason = models.TextField(blank=True, help_text="For refusing or ending it.")
    requested_at = models.DateTimeField()
    accepted_at = models.DateTimeField(null=True)
    ended_at = models.DateTimeField(null=True)
    state = StateField(choices=State, default=State.REQUESTED)

    class Meta:
        verbose_name = _("trading relationship")
        verbose_name_plural = _("trading relationships")
        constraints = [
            models.UniqueConstraint(
                name="one_live_relationship",
                fields=["market", "firm", "dealer"],
                condition=Q(state__in=["requested", "active"]),
            )
        ]

    def __str__(self) -> str:
        return _("{client} with {dealer}").format(client=self.firm.code, dealer=self.dealer.code)

    @property
    def article(self) -> str:
        return self.rules.rfq.max_accounts.article

    @transition(state, source=State.REQUESTED, target=State.ACTIVE)
    def accept(self, at: datetime) -> None:
        self.accepted_at = at

    @transition(state, source=State.REQUESTED, target=State.REFUSED)
    def refuse(self, at: datetime, reason: str) -> None:
        self.ended_at, self.reason = at, reason

    @transition(state, source=State.REQUESTED, target=State.WITHDRAWN)
    def withdraw(self, at: datetime) -> None:
        self.ended_at = at

    @transition(state, source=State.ACTIVE, target=State.ENDED)
    def end(self, at: datetime, reason: str) -> None:
        self.ended_at, self.reason = at, reason
