"""A price's yield, for the dynamic breakers. It is worked in decimals, so every machine replays it alike."""

from decimal import Context, Decimal, localcontext
from functools import lru_cache

from apps.trading.engine import prices
from apps.trading.engine.inputs import Pricing

_CONTEXT = Context(prec=24)
_UNITS = 100 * prices.SCALE**2
_CLOSE_ENOUGH = Decimal("1e-13")
# Continuous rates, beyond any that a traded price gives.
_LOWEST, _HIGHEST = Decimal(-3), Decimal(10)


@lru_cache(maxsize=4_096)
def of(pricing: Pricing, price: int) -> int:
    """Newton's method on the logarithm of the value, which is nearly straight in a continuous rate."""
    with localcontext(_CONTEXT):
        flows = [(prices.to_decimal(years), Decimal(amount)) for years, amount in pricing.flows]
        target, rate = Decimal(price + pricing.accrued).ln(), Decimal(0)
        for _ in range(50):
            values = [amount * (-rate * years).exp() for years, amount in flows]
            value = sum(values, Decimal(0))
            duration = (
                sum((one * years for one, (years, _) in zip(values, flows, strict=True)), Decimal(0)) / value
            )
            before, rate = rate, min(max(rate + (value.ln() - target) / duration, _LOWEST), _HIGHEST)
            if abs(rate - before) < _CLOSE_ENOUGH:
                break
        return round(((rate / pricing.compounding).exp() - 1) * pricing.compounding * 100 * prices.SCALE)


def may_differ(pricing: Pricing, one: int, other: int, move: int) -> bool:
    """False where the prices are too close for their yields to be that far apart, as nearly all are."""
    least = ((one if one < other else other) + pricing.accrued) * pricing.least_duration * move
    return abs(one - other) * _UNITS >= least
