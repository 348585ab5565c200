from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.utils.translation import gettext_lazy as _

from apps.participants.models.membership import Membership


class Access(models.TextChoices):
    DIRECT = "direct", _("As a direct member")
    INDIRECT = "indirect", _("Through a member, by agreement")
    NONE = "none", _("No access")


class Arrangements(models.Model):
    """How a member settles and clears (FR 2.2, EBM 5.1.4, BE 5.1). It changes under its membership's lock."""

    membership = models.OneToOneField(
        Membership, models.PROTECT, primary_key=True, related_name="arrangements"
    )
    depository = models.CharField(max_length=200, blank=True)
    depository_access = models.CharField(max_length=10, choices=Access, blank=True)
    depository_agent = models.CharField(max_length=200, blank=True)
    accounts = ArrayField(models.CharField(max_length=35), default=list)
    attorney_signed_on = models.DateField(null=True, help_text="Of the power of attorney that is on file.")
    clearing_house = models.CharField(max_length=200, blank=True)
    clearing_access = models.CharField(max_length=10, choices=Access, blank=True)
    clearing_agent = models.CharField(max_length=200, blank=True)

    def __str__(self) -> str:
        return str(self.membership)

    @classmethod
    def of(cls, membership: Membership) -> "Arrangements":
        return getattr(membership, "arrangements", None) or cls(
            membership_id=membership.pk, clearing_access=Access.DIRECT if membership.ccp else Access.NONE
        )
