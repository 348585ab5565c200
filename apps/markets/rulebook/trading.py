from typing import Annotated

from msgspec import Meta

from apps.markets.rulebook.parts import Amount, Count, Rule, Section


class Trading(Section, frozen=True, kw_only=True):
    quote_increment: Rule[Amount]
    order_increment: Rule[Amount]
    depth_levels: Rule[Annotated[int, Meta(gt=0, le=20)]]
    max_size: Rule[Amount]
    price_band_percent: Rule[Count]
    yield_band_points: Rule[Count]
