from django.db import models

from apps.core.models import Attachment

# Only records whose every change is audited, apart from a trade's conclusion.
FOLLOWED = frozenset(
    f"{app}.{model}"
    for app, names in {
        "trading": "trade circuitbreak",
        "instruments": "instrument",
        "allocations": "allocation auction exemption",
        "performance": "dailyscore monthlyscore quarterlyscore scoringday periodreport",
        "admissions": "application",
        "participants": "membership",
        "markets": "incident intervention closure amendment",
        "cancellations": "cancellation pricechange",
    }.items()
    for model in names.split()
)


class Change(Attachment):
    """A record was made or changed. One task numbers these, so none can commit behind a reader."""

    id = models.BigIntegerField(primary_key=True)
    at = models.DateTimeField()
    market = models.CharField(max_length=8, blank=True)
    action = models.CharField(max_length=80)
    internal = models.BooleanField(default=False)

    def __str__(self) -> str:
        return f"Change {self.pk}"


class AuditCursor(models.Model):
    """How far the publishing task has followed the audit trail."""

    entry = models.BigIntegerField(default=0)

    def __str__(self) -> str:
        return f"After audit entry {self.entry}"
