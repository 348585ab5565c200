"""Lays out a chart of lines and dots, which `kit/chart.html` draws as SVG."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, NamedTuple

WIDTH, HEIGHT = 760, 260
_LEFT, _RIGHT, _TOP, _BOTTOM = 56, 24, 14, 30
Ticks = Sequence[tuple[float, str]]


class Point(NamedTuple):
    x: float
    y: float
    title: str


@dataclass(frozen=True)
class Series:
    label: object
    points: Sequence[Point]
    line: bool = True


def round_ticks(low: float, high: float, unit: str = "", count: int = 5) -> Ticks:
    """Evenly spaced round numbers that enclose the range."""
    if high - low < 1e-9:
        low, high = low - 0.05, high + 0.05
    power = 10 ** math.floor(math.log10((high - low) / count))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor * count >= high - low)
    decimals = max(0, -math.floor(math.log10(step) + 1e-9))
    steps = range(math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9) + 1)
    return [(one * step, f"{one * step:,.{decimals}f}{unit}") for one in steps]


def _scale(low: float, high: float, start: int, end: int) -> Callable[[float], str]:
    return lambda value: (
        f"{start + (end - start) * ((value - low) / (high - low) if high > low else 0.5):.1f}"
    )


class Frame:
    """Where a value falls in the drawing."""

    def __init__(self, across: tuple[float, float], y_ticks: Ticks, width: int = WIDTH) -> None:
        self.y_ticks, self.width = y_ticks, width
        self.x = _scale(*across, _LEFT + 8, width - _RIGHT)
        self.y = _scale(y_ticks[0][0], y_ticks[-1][0], HEIGHT - _BOTTOM, _TOP)

    def axes(self, x_ticks: Ticks) -> dict[str, Any]:
        return {
            "width": self.width,
            "height": HEIGHT,
            "left": _LEFT,
            "x_ticks": [(self.x(value), label) for value, label in x_ticks],
            "y_ticks": [(self.y(value), label) for value, label in self.y_ticks],
        }


def layout(
    series: Sequence[Series], *, x_ticks: Ticks, unit: str = "", from_zero: bool = False, width: int = WIDTH
) -> dict[str, Any] | None:
    """None when there is nothing to draw."""
    points = [point for one in series for point in one.points]
    if not points:
        return None
    heights = [*(point.y for point in points), *([0] if from_zero else ())]
    y_ticks = round_ticks(min(heights), max(heights), unit)
    across = [*(point.x for point in points), *(value for value, _ in x_ticks)]
    frame = Frame((min(across), max(across)), y_ticks, width)
    x, y = frame.x, frame.y
    return frame.axes(x_ticks) | {
        "series": [
            {
                "label": one.label,
                "line": " ".join(f"{x(point.x)},{y(point.y)}" for point in one.points) if one.line else "",
                "dots": [(x(point.x), y(point.y), point.title) for point in one.points],
            }
            for one in series
            if one.points
        ],
    }


def day_ticks(first: date, last: date) -> Ticks:
    """For points whose `x` is a day's ordinal."""
    days = range(first.toordinal(), last.toordinal() + 1, (last - first).days // 7 + 1)
    return [(day, f"{date.fromordinal(day):%-d %b}") for day in days]
