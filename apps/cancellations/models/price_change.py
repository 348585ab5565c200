from typing import Self

from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _
from django_fsm import FSMField, transition

from apps.accounts.models import Organisation
from apps.cancellations.models.cancellation import Cancellation
from apps.core.models import Workflow
from apps.markets.models import Governed
from apps.trading.models import Side, Trade


class PriceChange(Governed, Workflow):
    """EBM 4.10.2 i: both parties ask for another price, and staff decide."""

    class State(models.TextChoices):
        AWAITING_COUNTERPARTY = "awaiting_counterparty", _("Awaiting the counterparty")
        AWAITING_DECISION = "awaiting_decision", _("Awaiting a decision")
        CHANGED = "changed", _("Price changed")
        REFUSED = "refused", _("Refused")
        LAPSED = "lapsed", _("Lapsed")
        WITHDRAWN = "withdrawn", _("Withdrawn")

    LIVE = (State.AWAITING_COUNTERPARTY, State.AWAITING_DECISION)

    readers = Cancellation.readers
    outsider_label = _("The counterparty")

    trade = models.ForeignKey(Trade, models.PROTECT, related_name="price_changes")
    firm = models.ForeignKey(Organisation, models.PROTECT, related_name="+")
    old_price = models.DecimalField(max_digits=14, decimal_places=8)
    price = models.DecimalField(max_digits=14, decimal_places=8)
    reason = models.TextField()
    requested_at = models.DateTimeField()
    decision_reason = models.TextField(blank=True)
    state = FSMField(choices=State, default=State.AWAITING_COUNTERPARTY, protected=True)

    class Meta:
        verbose_name = _("price change")
        verbose_name_plural = _("price changes")
        constraints = [
            models.UniqueConstraint(
                name="one_live_price_change",
                fields=["trade"],
                condition=Q(state__in=["awaiting_counterparty", "awaiting_decision"]),
            )
        ]

    def __str__(self) -> str:
        return _("New price for trade {}").format(self.trade_id)

    @property
    def side(self) -> Side:
        return Side.BUY if self.firm_id == self.trade.buyer_id else Side.SELL

    @property
    def counterparty_id(self) -> int:
        return self.trade.seller_id if self.side == Side.BUY else self.trade.buyer_id

    @property
    def article(self) -> str:
        return self.rules.cancellation.price_changes.article

    @property
    def summary(self) -> str:
        instrument = self.trade.instrument
        return _("{bond}, from {old} to {new}").format(
            bond=instrument, old=instrument.figure(self.old_price), new=instrument.figure(self.price)
        )

    def locked(self) -> Self:
        self.trade.locked()
        return super().locked()

    @transition(state, source=State.AWAITING_COUNTERPARTY, target=State.AWAITING_DECISION)
    def agree(self) -> None:
        pass

    @transition(state, source=State.AWAITING_COUNTERPARTY, target=State.REFUSED)
    def refuse(self) -> None:
        pass

    @transition(state, source=State.AWAITING_DECISION, target=State.CHANGED)
    def approve(self) -> None:
        pass

    @transition(state, source=State.AWAITING_DECISION, target=State.REFUSED)
    def decline(self) -> None:
        pass

    @transition(state, source=LIVE, target=State.WITHDRAWN)
    def withdraw(self) -> None:
        pass

    @transition(state, source=LIVE, target=State.LAPSED)
    def lapse(self) -> None:
        pass
