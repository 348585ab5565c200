from datetime import datetime

from django.db import models
from django.utils.translation import gettext_lazy as _
from django_fsm import FSMField, transition

from apps.accounts.models import Organisation
from apps.core.actors import FIRM, OVERSIGHT, Actor, Role
from apps.core.models import Workflow
from apps.core.scoping import grant, own
from apps.markets.models import Governed
from apps.markets.rulebook import MemberRole

ROLES = {
    MemberRole.MARKET_MAKER: _("Market Maker"),
    MemberRole.LIQUIDITY_PROVIDER: _("Liquidity Provider"),
    MemberRole.PRICE_TAKER: _("Price Taker"),
    MemberRole.SELL_SIDE: _("Sell side"),
    MemberRole.BUY_SIDE: _("Buy side"),
}
ROLE_CHOICES = [(role.value, label) for role, label in ROLES.items()]


class Membership(Governed, Workflow):
    class State(models.TextChoices):
        AWAITING_AGREEMENT = "awaiting_agreement", _("Awaiting signature")
        ACTIVE = "active", _("Active")

    readers = grant({Role.COMPLIANCE, Role.OPERATIONS, Role.SECRETARIAT, *OVERSIGHT}) | grant(
        FIRM, own("firm")
    )

    firm = models.ForeignKey(Organisation, models.PROTECT, related_name="memberships")
    role = models.CharField(max_length=20, choices=ROLE_CHOICES, default=MemberRole.MARKET_MAKER.value)
    is_svt = models.BooleanField()
    representative_name = models.CharField(max_length=150)
    representative_email = models.EmailField()
    agreement = models.TextField(help_text="The text offered on admission, which is the text signed.")
    admitted_at = models.DateTimeField()
    signed_at = models.DateTimeField(null=True)
    signatory = models.CharField(max_length=310, blank=True)
    state = FSMField(choices=State, default=State.AWAITING_AGREEMENT, protected=True)

    class Meta:
        verbose_name = _("membership")
        verbose_name_plural = _("memberships")
        constraints = [models.UniqueConstraint(name="one_membership", fields=["market", "firm"])]

    def __str__(self) -> str:
        return _("{firm} on {market}").format(firm=self.firm, market=self.market_id)

    def confides_in(self, actor: Actor) -> bool:
        return actor.oversees or actor.organisation_id == self.firm_id

    @transition(state, source=State.AWAITING_AGREEMENT, target=State.ACTIVE)
    def sign(self, signatory: str, at: datetime) -> None:
        self.signatory, self.signed_at = signatory, at

    @transition(state, source=State.ACTIVE)
    def add_trader(self) -> None:
        pass


def active_in(market: str) -> models.QuerySet[Membership]:
    members = Membership.objects.filter(market_id=market, state=Membership.State.ACTIVE)
    return members.select_related("firm").order_by("firm__code")
