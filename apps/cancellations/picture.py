"""Lays out the polled pairs, the fair value, its limits and the trade along one price axis."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any

from apps.cancellations.answers import Answer

WIDTH = 760
# The margins hold the dealers' labels, and the figures at each end of a bar.
_LEFT, _RIGHT = 140, 115
_TOP, _ROW = 58, 30


def layout(
    answers: Sequence[Answer], fair_value: Mapping[str, str] | None, trade_price: str
) -> dict[str, Any]:
    limits = [fair_value["lower"], fair_value["upper"]] if fair_value else []
    figures = [trade_price, *limits, *(figure for answer in answers for figure in (answer.bid, answer.offer))]
    low, high = min(map(Decimal, figures)), max(map(Decimal, figures))

    def x(figure: str) -> int:
        share = (Decimal(figure) - low) / (high - low) if high > low else Decimal("0.5")
        return round(_LEFT + share * (WIDTH - _LEFT - _RIGHT))

    def bar(one: str, other: str, row: int) -> dict[str, Any]:
        left, right = sorted((one, other), key=Decimal)
        span = {"x": x(left), "end": x(right), "width": max(x(right) - x(left), 2)}
        return {**span, "y": _TOP + row * _ROW, "left": left, "right": right}

    bottom = _TOP + (len(answers) + bool(fair_value)) * _ROW
    return {
        "width": WIDTH,
        "height": bottom + (34 if fair_value else 8),
        "bottom": bottom,
        "rows": [
            {"answer": answer, **bar(answer.bid, answer.offer, row)} for row, answer in enumerate(answers)
        ],
        "fair": bar(fair_value["bid"], fair_value["offer"], len(answers)) if fair_value else None,
        "limits": bar(limits[0], limits[1], 0) if fair_value else None,
        "trade": {"x": x(trade_price), "price": trade_price},
    }
