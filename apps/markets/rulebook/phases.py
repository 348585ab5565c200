from datetime import time
from enum import StrEnum
from functools import cache
from itertools import pairwise
from zoneinfo import available_timezones

from apps.core.calendars import CalendarName
from apps.markets.rulebook.parts import Rule, Section

_time_zones = cache(available_timezones)


class Phase(StrEnum):
    PRE_OPENING = "pre_opening"
    PRE_MARKET = "pre_market"
    OPEN = "open"
    CLOSED = "closed"


class Hours(Section, frozen=True, kw_only=True):
    """When each phase starts, in the market's time zone. A market may have no phase before its open."""

    time_zone: Rule[str]
    calendar: Rule[CalendarName]
    pre_opening: Rule[time] | None = None
    pre_market: Rule[time] | None = None
    open: Rule[time]
    closed: Rule[time]

    def starts(self) -> list[tuple[time, Phase]]:
        return [(rule.value, phase) for phase in Phase if (rule := getattr(self, phase))]

    def __post_init__(self) -> None:
        if self.time_zone.value not in _time_zones():
            raise ValueError(f"`time_zone`: `{self.time_zone.value[:60]}` is not a time zone")
        for start, phase in self.starts():
            if start.tzinfo:
                raise ValueError(f"`{phase}` must be a local time, with no offset")
        for (earlier, first), (later, second) in pairwise(self.starts()):
            if earlier > later:
                raise ValueError(f"`{second}` starts before `{first}`")
        if self.open.value == self.closed.value:
            raise ValueError("`closed` must be later than `open`")
