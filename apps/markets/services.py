from django.utils.translation import gettext_lazy as _

from apps.core.actions import creation
from apps.core.actors import SYSTEM, Actor
from apps.markets import rulebook
from apps.markets.models import Market, RulebookVersion


@creation(Market, roles=(), label=_("Open a market"), done=_("Opened"), unaudited=("source",))
def open_market(*, actor: Actor, source: str) -> Market:
    rules = rulebook.parse(source)
    market = Market.objects.create(code=rules.code, name=rules.name)
    RulebookVersion.objects.create(
        market=market, number=1, effective_from=rules.effective_from, source=source
    )
    return market


def open_shipped_markets() -> None:
    """A market that is already open keeps the rules that it has."""
    for code, source in rulebook.shipped_sources().items():
        if rulebook.opens_a_market(source) and not Market.objects.filter(code=code).exists():
            open_market(actor=SYSTEM, source=source)
