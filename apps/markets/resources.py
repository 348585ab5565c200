from django.utils.translation import gettext_lazy as _

from apps.core import clock
from apps.core.actors import Actor
from apps.core.pages import groups
from apps.core.registry import Column, Resource
from apps.markets import api, hours, parameters
from apps.markets.models import PHASE_LABELS, PHASE_STARTS, Market


def _context(market: Market, actor: Actor) -> dict[str, object]:
    next_at, next_phase = hours.next_change(market.rules.hours, clock.now())
    return {
        "phase": PHASE_LABELS[market.phase],
        "next_phase": PHASE_STARTS[next_phase],
        "next_at": next_at,
        "parameters": parameters.of(market.rules),
    }


MARKETS = Resource(
    name="markets",
    model=Market,
    key="slug",
    description="Each market's phase, and its rulebook's parameters.",
    icon="menu_book",
    group=groups.REFERENCE,
    serializer=api.MarketSerializer,
    columns=(
        Column(_("Market"), lambda market, actor: market.name, "name"),
        Column(_("Code"), lambda market, actor: market.code, "code"),
        Column(_("Phase"), lambda market, actor: PHASE_LABELS[market.phase]),
        Column(_("Rulebook"), lambda market, actor: market.rulebook_label),
    ),
    search=lambda actor: ("code", "name"),
    filters={"market": "code"},
    ordering=("code",),
    context=_context,
)
