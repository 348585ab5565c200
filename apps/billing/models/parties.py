from django.db import models
from django.utils.translation import gettext_lazy as _

from apps.core.actors import OVERSIGHT, Role
from apps.core.models import Record
from apps.core.scoping import grant
from apps.markets.models import Market
from apps.participants.models import Membership


class Operator(Record):
    """The company that runs a market, as its invoices and its reports name it."""

    readers = grant({Role.COMPLIANCE, *OVERSIGHT})

    market = models.OneToOneField(Market, models.PROTECT, related_name="+")
    name = models.CharField(max_length=200)
    address = models.TextField()
    country = models.CharField(max_length=2)
    lei = models.CharField(max_length=20, blank=True)
    tax_number = models.CharField(max_length=30, blank=True)
    iban = models.CharField(max_length=34, blank=True)

    class Meta:
        verbose_name = _("market operator")
        verbose_name_plural = _("market operators")

    def __str__(self) -> str:
        return f"{self.name} ({self.market_id})"


class BillingDetails(models.Model):
    """It changes under its membership's lock."""

    membership = models.OneToOneField(Membership, models.PROTECT, primary_key=True, related_name="billing")
    address = models.TextField(blank=True)
    tax_number = models.CharField(max_length=30, blank=True)
    no_tax_because = models.CharField(max_length=200, blank=True)

    def __str__(self) -> str:
        return str(self.membership)

    @classmethod
    def of(cls, membership: Membership) -> "BillingDetails":
        return getattr(membership, "billing", None) or cls(membership_id=membership.pk)
