from datetime import datetime

from django.db import models
from django.utils.translation import gettext_lazy as _
from django_fsm import transition

from apps.accounts.models import Organisation
from apps.core.actors import FIRM, OVERSIGHT, Actor, Role
from apps.core.models import StateField, Workflow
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
    ccp = models.BooleanField(default=True, help_text="Whether it clears through the central counterparty.")
    single_sided = models.BooleanField(default=False, help_text="A Price Taker's privilege, under BE 3.2.")
    on_panel = models.BooleanField(default=True, help_text="On EBM 4.10.2's list of those who can be polled.")
    stopped_at = models.DateTimeField(null=True, help_text="When staff used the kill switch.")
    # Controls that staff have tightened for this firm.
    max_size = models.BigIntegerField(null=True)
    price_band_percent = models.DecimalField(max_digits=9, decimal_places=4, null=True)
    yield_band_points = models.DecimalField(max_digits=9, decimal_places=4, null=True)
    throttle = models.PositiveIntegerField(null=True)
    is_svt = models.BooleanField()
    representative_name = models.CharField(max_length=150)
    representative_email = models.EmailField()
    agreement = models.TextField(help_text="The text offered on admission, which is the text signed.")
    admitted_at = models.DateTimeField()
    signed_at = models.DateTimeField(null=True)
    signatory = models.CharField(max_length=310, blank=True)
    state = StateField(choices=State, default=State.AWAITING_AGREEMENT)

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

    @property
    def may_quote(self) -> bool:
        if self.role != MemberRole.PRICE_TAKER or self.single_sided:
            return True
        book = self.market.rules.book
        return book is not None and book.price_takers_quote.value == "one side"

    @transition(state, source=State.ACTIVE)
    def stop_trading(self, at: datetime) -> None:
        self.stopped_at = at

    @transition(state, source=State.ACTIVE)
    def allow_trading(self) -> None:
        self.stopped_at = None

    @transition(state, source=State.ACTIVE)
    def add_trader(self) -> None:
        pass


def makers_in(market: str) -> models.QuerySet[Membership]:
    return active_in(market).filter(role=MemberRole.MARKET_MAKER)


def active_in(market: str) -> models.QuerySet[Membership]:
    members = Membership.objects.filter(market_id=market, state=Membership.State.ACTIVE)
    return members.select_related("firm").order_by("firm__code")
