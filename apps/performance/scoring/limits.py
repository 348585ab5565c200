"""The widest spread that passes in a bond on a day, from its table and from the makers' own spreads."""

import math
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction

from apps.markets.rulebook.quoting import Tier
from apps.performance.scoring.results import Bond, Limit

_ROOT_SCALE = 10**30


def _root(value: Fraction) -> Fraction:
    """Exact where the root is rational, which is the only case in which a spread can equal the limit."""
    return Fraction(
        math.isqrt(value.numerator * value.denominator * _ROOT_SCALE**2), value.denominator * _ROOT_SCALE
    )


def peer_figure(tier: Tier, spreads: Sequence[Fraction]) -> tuple[Fraction | None, int]:
    """With the number of makers that it is from."""
    assert tier.peers is not None
    formula, kept = tier.peers.value, sorted(spreads)
    if "tightest" in formula and tier.tightest:
        kept = kept[: tier.tightest.value]
    elif "trimmed" in formula and tier.widest_left_out and tier.trimmed_from_makers:
        kept = kept[: -tier.widest_left_out.value] if len(kept) >= tier.trimmed_from_makers.value else kept
    if not kept:
        return None, 0
    figure = sum(kept, Fraction(0)) / len(kept)
    if "deviation" in formula and len(kept) > 1:
        figure += _root(sum(((one - figure) ** 2 for one in kept), Fraction(0)) / (len(kept) - 1))
    return figure, len(kept)


def _half_tick(tier: Tier, bond: Bond) -> Fraction | None:
    return (
        Fraction(bond.tick) * 50 if tier.rounded_to_half_ticks and tier.rounded_to_half_ticks.value else None
    )


def floor(tier: Tier, bond: Bond, basis_points: Decimal, mid: Decimal | None) -> Fraction | None:
    """BE 4.9: a bottom spread in yield becomes one in price, to the nearest half tick."""
    if not basis_points:
        return None
    if bond.in_yield:
        return Fraction(basis_points)
    if mid is None or (value := bond.basis_point_value(mid)) is None:
        return None
    cents, step = Fraction(basis_points) * Fraction(value) * 100, _half_tick(tier, bond)
    return math.floor(cents / step + Fraction(1, 2)) * step if step else cents


def against_peers(
    tier: Tier, bond: Bond, figure: Fraction | None, makers: int | None, bottom: Fraction | None
) -> Limit:
    value, step = (
        None if figure is None else figure * Fraction(tier.factor),
        _half_tick(tier, bond),
    )
    if value is not None and step:
        value = math.ceil(value / step) * step
    if bottom is not None and (value is None or bottom > value):
        return Limit(bottom, False, "floor", figure, makers, tier.factor, bottom)
    return Limit(value, False, "" if value is None else "peers", figure, makers, tier.factor, bottom)


def table_or_peers(table: Limit, peers: Limit) -> Limit:
    """FR Annex A: strictly under the peers' limit, or at most the table's."""
    by_peers = peers.value is not None and table.value is not None and peers.value > table.value
    value, strict, set_by = (
        (peers.value, True, peers.set_by) if by_peers else (table.value, table.strict, table.set_by)
    )
    return Limit(value, strict, set_by, peers.figure, peers.makers, peers.factor, peers.floor)
