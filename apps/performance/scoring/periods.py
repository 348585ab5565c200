"""Stretches of a day, each from its start up to its end."""

from collections.abc import Iterable, Sequence
from fractions import Fraction

from apps.performance.scoring.tally import Window

Period = tuple[int, int]
EARLIEST, LATEST = -(1 << 62), 1 << 62
ALWAYS: Period = (EARLIEST, LATEST)


def gaps(turns: Sequence[int]) -> list[Period]:
    """When a state did not hold, from the times at which it began and ceased."""
    edges = [EARLIEST, *turns, LATEST]
    return list(zip(edges[::2], edges[1::2], strict=False))


def owed(window: Window, reliefs: Iterable[tuple[Period, str]]) -> tuple[Fraction, tuple[str, ...]]:
    """The share of the hours that no relief covers, and the reasons for the rest."""
    covered, reached, reasons = 0, window.start, []
    for (start, end), reason in sorted(reliefs):
        start, end = max(start, reached), min(end, window.end)
        if start < end:
            covered, reached = covered + end - start, end
            reasons.append(reason)
    length = window.end - window.start
    return Fraction(length - covered, length or 1), tuple(dict.fromkeys(reasons))
