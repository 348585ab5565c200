from django.conf import settings
from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from apps.accounts.models import Organisation
from apps.core.actors import OVERSIGHT, Actor, Role
from apps.core.models import Record, append_only
from apps.core.scoping import grant, own
from apps.markets.models import Market

STAFF = {Role.OPERATIONS, Role.COMPLIANCE}
DEALERS = {Role.TRADER, Role.FIRM_COMPLIANCE}


def name_of(party: Organisation | None) -> str:
    return party.code if party else str(_("Market staff"))


class Conversation(Record):
    """FR 5.11: a message and its replies. A party that is empty is the market's staff."""

    readers = grant({*STAFF, *OVERSIGHT}) | grant(
        DEALERS, lambda actor: own("sender", "recipient")(actor) | Q(to_everyone=True)
    )
    outsider_label = _("The other firm")

    market = models.ForeignKey(Market, models.PROTECT, related_name="+")
    sender = models.ForeignKey(Organisation, models.PROTECT, null=True, related_name="+")
    recipient = models.ForeignKey(Organisation, models.PROTECT, null=True, related_name="+")
    to_everyone = models.BooleanField(default=False)
    subject = models.CharField(max_length=150)
    latest_at = models.DateTimeField()

    class Meta:
        verbose_name = _("message")
        verbose_name_plural = _("messages")

    def __str__(self) -> str:
        return self.subject

    @property
    def sender_name(self) -> str:
        return name_of(self.sender)

    @property
    def recipient_name(self) -> str:
        return str(_("Every participant")) if self.to_everyone else name_of(self.recipient)

    def includes(self, actor: Actor) -> bool:
        own_side = None if actor.is_staff else actor.organisation_id
        return own_side == self.sender_id or (not self.to_everyone and own_side == self.recipient_id)


class Post(models.Model):
    conversation = models.ForeignKey(Conversation, models.PROTECT, related_name="posts")
    author = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+")
    firm = models.ForeignKey(Organisation, models.PROTECT, null=True, related_name="+")
    text = models.TextField()
    sent_at = models.DateTimeField()

    class Meta:
        ordering = ["id"]
        indexes = [models.Index(fields=["author", "sent_at"])]
        triggers = append_only()

    def __str__(self) -> str:
        """Staff write as the market, and a firm's user under their own name."""
        return f"{self.author.name} ({self.firm.code})" if self.firm else name_of(None)
