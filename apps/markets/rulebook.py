"""The shape of a rulebook file. Code holds the kinds of formula; the file picks one and fills it in."""

from datetime import date, time
from decimal import Decimal
from enum import StrEnum
from functools import cache
from itertools import pairwise
from typing import Annotated, Generic, Literal, TypeVar
from zoneinfo import available_timezones

import msgspec

from apps.core.calendars import CalendarName
from apps.core.errors import Invalid
from apps.core.shipped import FILES

T = TypeVar("T")
Positive = Annotated[int, msgspec.Meta(gt=0)]
SHIPPED = FILES / "fixtures" / "rulebooks"


class Section(msgspec.Struct, frozen=True, forbid_unknown_fields=True, kw_only=True):
    pass


class Rule(Section, Generic[T], frozen=True, kw_only=True):
    """A parameter with its source. `assumed` marks a value that no published text gives."""

    value: T
    article: str
    assumed: bool = False


class Phase(StrEnum):
    PRE_OPENING = "pre_opening"
    PRE_MARKET = "pre_market"
    OPEN = "open"
    CLOSED = "closed"


class Hours(Section, frozen=True, kw_only=True):
    """When each phase starts, in the market's time zone."""

    time_zone: Rule[str]
    calendar: Rule[CalendarName]
    pre_opening: Rule[time]
    pre_market: Rule[time]
    open: Rule[time]
    closed: Rule[time]

    def starts(self) -> list[tuple[time, Phase]]:
        return [(getattr(self, phase).value, phase) for phase in Phase]

    def __post_init__(self) -> None:
        if self.time_zone.value not in _time_zones():
            raise ValueError(f"`{self.time_zone.value}` is not a time zone")
        for (earlier, first), (later, second) in pairwise(self.starts()):
            if earlier > later:
                raise ValueError(f"`{second}` starts before `{first}`")


class Criterion(Section, frozen=True, kw_only=True, tag_field="kind"):
    label: str
    article: str


class Authorised(Criterion, frozen=True, kw_only=True, tag="authorised"):
    countries: tuple[str, ...]


class PrimaryDealer(Criterion, frozen=True, kw_only=True, tag="primary_dealer"):
    """Met by an SVT, or by a primary dealer in enough of these countries."""

    countries: tuple[str, ...]
    minimum: Positive


class Access(Criterion, frozen=True, kw_only=True, tag="access"):
    """Met by a member of the institution, or by a firm that has an agreement with one."""

    service: Literal["depository", "clearing"]
    institution: str


class NetWorth(Criterion, frozen=True, kw_only=True, tag="net_worth"):
    minimum: Positive


class Turnover(Criterion, frozen=True, kw_only=True, tag="turnover"):
    minimum: Positive


class Organised(Criterion, frozen=True, kw_only=True, tag="organised"):
    pass


class AcceptsRules(Criterion, frozen=True, kw_only=True, tag="accepts_rules"):
    pass


class Admission(Section, frozen=True, kw_only=True):
    reply_days: Rule[Positive]
    reminder_days_before: Rule[tuple[Positive, ...]]
    tell_secretariat: Rule[bool]
    agreement: Rule[str]
    criteria: tuple[Authorised | PrimaryDealer | Access | NetWorth | Turnover | Organised | AcceptsRules, ...]


class InstrumentClass(Section, frozen=True, kw_only=True):
    name: str
    pays_coupon: bool
    quoted_in: Rule[Literal["price", "yield"]]
    tick: Rule[Decimal]
    min_size: Rule[Positive]
    min_size_beyond_benchmark: Rule[Positive] | None = None

    def __post_init__(self) -> None:
        if not self.tick.value.is_finite() or self.tick.value <= 0:
            raise ValueError("`tick` must be above zero")


class Instruments(Section, frozen=True, kw_only=True):
    issuer: Rule[str]
    isin_prefixes: Rule[tuple[str, ...]] | None = None
    benchmark_years: Rule[Positive]
    classes: dict[str, InstrumentClass]
    # Whether a delisting decided while the market is open waits for the close.
    delisting_waits_for_close: Rule[bool] = Rule(value=True, article="", assumed=True)


class Trading(Section, frozen=True, kw_only=True):
    quote_increment: Rule[Positive]
    order_increment: Rule[Positive]
    depth_levels: Rule[Positive]
    max_size: Rule[Positive]
    price_band_percent: Rule[Positive]
    yield_band_points: Rule[Positive]


class Cancellation(Section, frozen=True, kw_only=True):
    request_minutes: Rule[Positive]
    bilateral_minutes_after_close: Rule[Positive]
    counterparty_minutes: Rule[Positive]
    panel: Rule[str]
    answer_minutes: Rule[Positive]
    poll_minutes: Rule[Positive]
    decision_minutes: Rule[Positive]
    alert_minutes: Rule[tuple[Positive, ...]]


class FairValueRules(Section, frozen=True, kw_only=True):
    min_answers: Rule[Positive]
    max_answers: Rule[Positive]
    discard_from_answers: Rule[Annotated[int, msgspec.Meta(ge=3)]]
    price_decimals: Rule[Positive]
    yield_decimals: Rule[Positive]
    margin_percent: Rule[Positive]
    discretion: Rule[bool]

    def __post_init__(self) -> None:
        if self.min_answers.value > self.max_answers.value:
            raise ValueError("`min_answers` is above `max_answers`")


class CalculatorRules(Section, frozen=True, kw_only=True):
    """What the calculators need. A file that holds only this opens no market."""

    code: Annotated[str, msgspec.Meta(pattern=r"^[A-Z][A-Z0-9]{1,7}$")]
    name: str
    title: str
    effective_from: date
    currency: Annotated[str, msgspec.Meta(pattern=r"^[A-Z]{3}$")]
    fair_value: FairValueRules


class Rulebook(CalculatorRules, frozen=True, kw_only=True):
    hours: Hours
    admission: Admission
    instruments: Instruments
    trading: Trading
    cancellation: Cancellation


Shape = TypeVar("Shape", bound=CalculatorRules)
_time_zones = cache(available_timezones)


def _decode(source: str, shape: type[Shape]) -> Shape:
    try:
        return msgspec.toml.decode(source, type=shape)
    except msgspec.DecodeError as error:
        raise Invalid(f"The rulebook is not valid: {error}") from error


@cache
def parse(source: str) -> Rulebook:
    return _decode(source, Rulebook)


def shipped_sources() -> dict[str, str]:
    return {path.stem: path.read_text(encoding="utf-8") for path in sorted(SHIPPED.glob("*.toml"))}


def opens_a_market(source: str) -> bool:
    return "trading" in msgspec.toml.decode(source)


def shipped(code: str) -> CalculatorRules:
    sources = shipped_sources()
    source = sources.get(code.strip().upper())
    if source is None:
        raise Invalid(f"There is no rulebook for market {code!r}. Choose from {', '.join(sources)}.")
    return parse(source) if opens_a_market(source) else _decode(source, CalculatorRules)
