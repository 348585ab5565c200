from django.utils.translation import gettext_lazy as _

from apps.core import clock
from apps.core.actions import action
from apps.core.actors import Actor
from apps.trading.models import PendingChange, Trade


@action(
    Trade,
    roles=(),
    label=_("Cancel"),
    done=_("Cancelled"),
    article=lambda trade: trade.rules.cancellation.panel.article,
)
def cancel(trade: Trade, *, actor: Actor, grounds: str) -> None:
    """The engine then takes it out of the day's figures, and tells both parties' sockets."""
    trade.cancel(clock.now())
    PendingChange.objects.create(market_id=trade.market_id, cancelled_trade=trade)
