"""What only regulatory reports need. None has a default: a report lists what it lacks."""

from django.conf import settings
from django.db import models
from django.utils.translation import gettext_lazy as _

from apps.instruments.models import Bond
from apps.participants.models import Membership


class Capacity(models.TextChoices):
    OWN_ACCOUNT = "DEAL", _("On its own account")
    MATCHED_PRINCIPAL = "MTCH", _("As matched principal")
    OTHER = "AOTC", _("In another capacity")


class FirmReporting(models.Model):
    """It changes under its membership's lock."""

    membership = models.OneToOneField(Membership, models.PROTECT, primary_key=True, related_name="reporting")
    capacity = models.CharField(max_length=4, choices=Capacity, blank=True)
    reported_from = models.DateField(null=True, help_text="The market reports its transactions (MiFIR 26.5).")
    reported_until = models.DateField(null=True)

    def __str__(self) -> str:
        return str(self.membership)

    @classmethod
    def of(cls, membership: Membership) -> "FirmReporting":
        return getattr(membership, "reporting", None) or cls(membership_id=membership.pk)


class TraderIdentity(models.Model):
    """RTS 22, Article 6."""

    class Scheme(models.TextChoices):
        NATIONAL = "NIDN", _("National number")
        PASSPORT = "CCPT", _("Passport number")
        CONCAT = "CONCAT", _("CONCAT, from the date of birth and names")

    user = models.OneToOneField(
        settings.AUTH_USER_MODEL, models.PROTECT, primary_key=True, related_name="identity"
    )
    scheme = models.CharField(max_length=6, choices=Scheme)
    national_id = models.CharField(max_length=35)
    branch_country = models.CharField(max_length=2)

    def __str__(self) -> str:
        return str(self.user)


class Classification(models.Model):
    bond = models.OneToOneField(Bond, models.PROTECT, primary_key=True, related_name="classification")
    cfi = models.CharField(max_length=6, help_text="ISO 10962.")

    def __str__(self) -> str:
        return self.cfi
