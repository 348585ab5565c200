from django.db import models
from django.utils.translation import gettext_lazy as _
from django_fsm import transition

from apps.core.models import StateField
from apps.core.scoping import grant, own
from apps.rfq.models.base import FIRM_READERS, STAFF_READERS, OfAClient
from apps.trading.models import Trade


class ClientAccount(OfAClient):
    """BVUS, Trading configurations: a fund or other account, to which a client allocates its trades."""

    class State(models.TextChoices):
        ACTIVE = "active", _("Active")
        CLOSED = "closed", _("Closed")

    readers = STAFF_READERS | grant(FIRM_READERS, own("firm"))

    code = models.CharField(max_length=20)
    name = models.CharField(max_length=150)
    lei = models.CharField(max_length=20, blank=True)
    state = StateField(choices=State, default=State.ACTIVE)

    class Meta:
        verbose_name = _("client account")
        verbose_name_plural = _("client accounts")
        constraints = [models.UniqueConstraint(name="one_account_a_code", fields=["market", "firm", "code"])]

    def __str__(self) -> str:
        return f"{self.code}: {self.name}"

    @property
    def article(self) -> str:
        return self.rules.rfq.max_accounts.article

    @transition(state, source=State.ACTIVE, target=State.CLOSED)
    def close(self) -> None:
        pass

    @transition(state, source=State.CLOSED, target=State.ACTIVE)
    def reopen(self) -> None:
        pass


class AccountShare(models.Model):
    """A trade's shares add up to its size. They change only together, under the trade's lock."""

    trade = models.ForeignKey(Trade, models.PROTECT, related_name="shares", db_index=False)
    account = models.ForeignKey(ClientAccount, models.PROTECT, related_name="+")
    size = models.PositiveBigIntegerField()

    class Meta:
        ordering = ["id"]
        constraints = [models.UniqueConstraint(name="one_share_an_account", fields=["trade", "account"])]

    def __str__(self) -> str:
        return f"{self.account.code}: {self.size:,}"
