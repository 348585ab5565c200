import hashlib
import json
from datetime import UTC

from django.contrib.postgres.indexes import GinIndex
from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from apps.core.actors import EVERY_MARKET, OVERSIGHT, Actor
from apps.core.models.record import Attachment, Record, append_only
from apps.core.scoping import grant
from apps.core.searching import words_of

SEARCHED = ("record_name", "summary", "user_name", "organisation")
_SEALED = (
    "id",
    "record_type",
    "record_id",
    "record_name",
    "market",
    "action",
    "summary",
    "user_number",
    "user_name",
    "organisation",
    "from_state",
    "to_state",
    "details",
    "article",
    "rulebook",
    "internal",
)


def _in_overseen_markets(actor: Actor) -> Q:
    markets = frozenset().union(*(actor.grants.get(role, ()) for role in OVERSIGHT))
    # What a firm has not submitted is its own business, here as on the record.
    drafts = (Q(to_state="draft") | Q(from_state="draft", to_state="withdrawn")) & ~Q(organisation="")
    return ~drafts if EVERY_MARKET in markets else ~drafts & Q(market__in=markets)


class AuditEntry(Attachment, Record):
    """Copies names instead of pointing at rows, so that an entry outlives its user and its record."""

    readers = grant(OVERSIGHT, _in_overseen_markets)
    market_field = ""

    id = models.BigIntegerField(primary_key=True)
    at = models.DateTimeField()
    record_name = models.TextField()
    market = models.CharField(max_length=8, blank=True)
    action = models.CharField(max_length=80)
    summary = models.TextField()
    user_number = models.BigIntegerField(null=True)
    user_name = models.TextField()
    organisation = models.CharField(max_length=16, blank=True)
    from_state = models.CharField(max_length=50, blank=True)
    to_state = models.CharField(max_length=50, blank=True)
    details = models.JSONField(default=dict)
    article = models.TextField(blank=True)
    rulebook = models.TextField(blank=True)
    internal = models.BooleanField(default=False)
    digest = models.CharField(max_length=64)

    class Meta:
        verbose_name = _("audit entry")
        verbose_name_plural = _("audit trail")
        indexes = [
            models.Index(fields=["record_type", "record_id"]),
            GinIndex(words_of(SEARCHED), name="audit_words"),
        ]
        triggers = append_only()

    def __str__(self) -> str:
        return _("Audit entry {}").format(self.id)

    def seal(self, previous_digest: str) -> str:
        content = [previous_digest, self.at.astimezone(UTC).isoformat(timespec="microseconds")]
        content += [getattr(self, name) for name in _SEALED]
        return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()
