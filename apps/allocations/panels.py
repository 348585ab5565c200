"""A Market Maker's standing, on its membership."""

from collections.abc import Mapping

from django.utils.translation import gettext_lazy as _

from apps.allocations import api, choices, obligations
from apps.allocations.models import Allocation, Choice
from apps.core import scoping
from apps.core.actors import Actor
from apps.core.panels import Data, Panel
from apps.participants.models import Membership


def _quoting(membership: Membership, actor: Actor, query: Mapping[str, str]) -> Data:
    market = membership.market
    current = scoping.scope(Allocation, actor).filter(
        market=market, firm=membership.firm, state__in=Allocation.CURRENT
    )
    current = current.select_related("firm").order_by("starts", "pk")
    return {
        "country": obligations.country_of(membership, market.rules.quoting, market.today),
        "platform": obligations.chosen(membership, Choice.Kind.PLATFORM, market.today) or market.name,
        "country_change_from": obligations.country_starts(membership),
        "choices": membership.choices.all(),
        "allocations": current,
        "allocation_ids": [one.pk for one in current],
    }


Panel(
    model=Membership,
    name="quoting",
    label=_("Quoting"),
    serializer=api.QuotingSerializer,
    data=_quoting,
    is_tab=True,
    open_to=lambda membership, actor: choices.is_maker(membership) and scoping.may_read(Allocation, actor),
)
