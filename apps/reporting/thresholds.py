"""Which waiver and which deferral a trade falls under (EBM 6.4.3 and 6.4.4), by ESMA's figures of its day."""

from collections import defaultdict
from collections.abc import Collection
from datetime import date
from typing import NamedTuple

from apps.instruments.models import Figure
from apps.reporting.models import Flag
from apps.trading.models import Trade

_UNSHOWN = (Trade.Kind.MID, Trade.Kind.REGISTERED)


def _reaches(size: int, threshold: int | None) -> bool:
    return threshold is not None and size >= threshold


class Thresholds(NamedTuple):
    liquid: int | None = None
    pre_trade_lis: int | None = None
    pre_trade_ssti: int | None = None
    post_trade_lis: int | None = None
    post_trade_ssti: int | None = None

    def waiver(self, kind: str, size: int) -> str:
        if kind not in _UNSHOWN:
            return ""
        return (
            Flag.ILLIQUID
            if self.liquid == 0
            else Flag.LARGE_IN_SCALE
            if _reaches(size, self.pre_trade_lis)
            else ""
        )

    def deferrals(self, kind: str, size: int) -> list[str]:
        found = [Flag.ILLIQUID] if self.liquid == 0 else []
        if kind == Trade.Kind.REGISTERED and _reaches(size, self.post_trade_lis):
            found.append(Flag.LARGE_IN_SCALE)
        elif kind == Trade.Kind.REGISTERED and _reaches(size, self.post_trade_ssti):
            found.append(Flag.SIZE_SPECIFIC)
        return [one.value for one in found]

    def lack_any_for(self, kind: str) -> bool:
        needed = (
            (self.liquid, self.post_trade_lis, self.post_trade_ssti)
            if kind == Trade.Kind.REGISTERED
            else (self.liquid,)
        )
        return None in needed


class History:
    """Reads these bonds' thresholds once."""

    def __init__(self, bonds: Collection[int]) -> None:
        self._figures: dict[int, list[tuple[date, str, int]]] = defaultdict(list)
        known = Figure.objects.filter(bond__in=bonds, kind__in=Figure.THRESHOLDS).order_by("day")
        for bond, day, kind, value in known.values_list("bond", "day", "kind", "value"):
            self._figures[bond].append((day, kind, int(value)))

    def on(self, bond: int, day: date) -> Thresholds:
        return Thresholds(**{kind: value for since, kind, value in self._figures[bond] if since <= day})
