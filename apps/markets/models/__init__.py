from apps.markets.models.amendment import Amendment
from apps.markets.models.closure import Closure
from apps.markets.models.incident import Incident, Intervention, Relief
from apps.markets.models.market import (
    PHASE_LABELS,
    PHASE_STARTS,
    Governed,
    Market,
    RulebookVersion,
    in_opening_order,
    latest_rules,
    with_books,
    with_makers,
    with_trading,
)
from apps.markets.models.public_notice import PublicNotice

__all__ = [
    "PHASE_LABELS",
    "PHASE_STARTS",
    "Amendment",
    "Closure",
    "Governed",
    "Incident",
    "Intervention",
    "Market",
    "PublicNotice",
    "Relief",
    "RulebookVersion",
    "in_opening_order",
    "latest_rules",
    "with_books",
    "with_makers",
    "with_trading",
]
