from typing import Any, Self

from django.conf import settings
from django.db import models
from django.utils.translation import gettext_lazy as _

from apps.core.actors import OVERSIGHT, Role
from apps.core.models import Workflow
from apps.core.scoping import grant
from apps.participants.models import OfAMember
from apps.trading.models import hold_dealing

STAFF_READERS = grant({Role.OPERATIONS, Role.COMPLIANCE, *OVERSIGHT})
FIRM_READERS = {Role.TRADER, Role.FIRM_COMPLIANCE}


def price_field(*, null: bool = False) -> "models.DecimalField[Any, Any]":
    return models.DecimalField(
        max_digits=14, decimal_places=8, null=null, help_text="A yield, for a bond quoted in yield."
    )


class OfAClient(OfAMember, Workflow):
    """Its `firm` is the client."""

    outsider_label = _("The counterparty")

    class Meta:
        abstract = True

    def locked(self) -> Self:
        hold_dealing(self.market_id)
        return super().locked()

    @property
    def article(self) -> str:
        return self.rules.rfq.max_dealers.article


class Sent(OfAClient):
    """What a client sends to dealers, who have seconds to answer."""

    trader = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    sent_at = models.DateTimeField(db_index=True)
    expires_at = models.DateTimeField(help_text="The last moment that is still in time.")
    ended_at = models.DateTimeField(null=True)

    class Meta:
        abstract = True
