from typing import Annotated

from msgspec import Meta

from apps.markets.rulebook.parts import Amount, Count, CountOrZero, Rule, Section, assumed

Dealers = Annotated[int, Meta(gt=0, le=20)]


class Rfq(Section, frozen=True, kw_only=True):
    """A dealer-to-client market: requests for competitive quote, and orders on streamed prices."""

    outright_seconds: Rule[Count]
    switch_seconds: Rule[Count]
    butterfly_seconds: Rule[Count]
    multileg_seconds: Rule[Count]
    max_legs: Rule[Annotated[int, Meta(ge=2, le=100)]]
    # A class can give its own.
    max_dealers: Rule[Dealers]
    order_seconds: Rule[Count]
    bilateral_minutes_after_close: Rule[Count]
    max_settlement_days: Rule[CountOrZero] = assumed(10)
    max_accounts: Rule[Count] = assumed(500)
    max_size: Rule[Amount]
    price_band_percent: Rule[Count]
    yield_band_points: Rule[Count]
    throttle: Rule[Annotated[int, Meta(gt=0, le=1_000_000)]] = assumed(2_000)
