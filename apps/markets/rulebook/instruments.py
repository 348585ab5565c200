from collections.abc import Callable
from datetime import date
from decimal import Decimal
from typing import Annotated, Literal

from msgspec import Meta, field

from apps.core.calendars import add_months
from apps.markets.rulebook.parts import (
    Amount,
    Count,
    CountOrZero,
    Country,
    Currency,
    Key,
    Name,
    Rule,
    Section,
    Text,
    assumed,
    check_step,
)
from apps.markets.rulebook.rfq import Dealers

ClassCode = Annotated[str, Meta(pattern=r"^[A-Z][A-Z0-9]{0,9}\Z")]


class Buckets(Section, frozen=True, kw_only=True):
    """Measured from the trading day in calendar months. The upper edge belongs to the bucket."""

    over_months: Rule[Annotated[int, Meta(ge=0, le=1_200)]] | None = None
    up_to_months: Rule[dict[Key, Annotated[int, Meta(gt=0, le=1_200)]]]
    beyond: Rule[Key] | None = None

    def __post_init__(self) -> None:
        edges = [self.over_months.value if self.over_months else 0, *self.up_to_months.value.values()]
        if edges != sorted(set(edges)):
            raise ValueError("`up_to_months` must rise from one bucket to the next, above `over_months`")
        if not self.names or len(set(self.names)) < len(self.names):
            raise ValueError("`up_to_months` and `beyond` must name at least one bucket, and none twice")

    @property
    def names(self) -> list[str]:
        return [*self.up_to_months.value, *([self.beyond.value] if self.beyond else [])]

    def reached(self, day: date, maturity: date) -> str:
        """The first bucket whose upper edge is not passed, however short the bond."""
        for name, months in self.up_to_months.value.items():
            if maturity <= add_months(day, months):
                return name
        return self.beyond.value if self.beyond else ""

    def of(self, day: date, maturity: date) -> str:
        too_short = self.over_months and maturity <= add_months(day, self.over_months.value)
        return "" if too_short else self.reached(day, maturity)


class InstrumentClass(Section, frozen=True, kw_only=True):
    name: Name
    # From `bond_classes.toml`, the usual one first. With none, it is the one that lists this class's code.
    conventions: tuple[Key, ...] = ()
    # What files call it.
    aliases: tuple[Name, ...] = ()
    issued_by_state: bool = True
    # Lets an import choose between a state's classes: its own currency, or another.
    issued_in: Literal["local", "foreign"] | None = None
    buckets: Key | None = None
    quoted_in: Rule[Literal["price", "yield"]]
    tick: Rule[Decimal]
    # Where given, the bills and strips of a class that is quoted in price are quoted in yield.
    yield_tick: Rule[Decimal] | None = None
    min_size: Rule[Amount]
    min_size_beyond_benchmark: Rule[Amount] | None = None
    min_size_by_bucket: Rule[dict[Key, Amount]] | None = None
    # Where it differs from that of a quote.
    min_order_size: Rule[Amount] | None = None
    # With none, the class has no mid-price book.
    mid_source: Rule[Literal["order book", "BondVision"]] | None = None
    # In one request for quote, where it is not the market's.
    max_dealers: Rule[Dealers] | None = None
    # Read from stored versions, and no longer used: the convention tells.
    pays_coupon: bool | None = None

    def __post_init__(self) -> None:
        check_step("tick", self.tick.value)
        if self.yield_tick:
            check_step("yield_tick", self.yield_tick.value)

    def quoting(self, *, pays_coupons: bool) -> tuple[bool, Decimal]:
        """Whether such a bond is quoted in yield, and its tick."""
        if self.yield_tick and not pays_coupons:
            return True, self.yield_tick.value
        return self.quoted_in.value == "yield", self.tick.value

    def min_order(self, min_quote: int) -> int:
        return min(self.min_order_size.value, min_quote) if self.min_order_size else min_quote


class Condition(Section, frozen=True, kw_only=True, tag_field="kind"):
    """One of a market's criteria for making a bond available (EBM 2.1.2)."""

    label: Name
    article: Text
    assumed: bool = False
    except_classes: tuple[ClassCode, ...] = ()


class Confirmed(Condition, frozen=True, kw_only=True, tag="confirmed"):
    """A matter that no figure settles, so staff confirm it."""

    key: Key


class Outstanding(Condition, frozen=True, kw_only=True, tag="outstanding"):
    minimum: Amount


class InCurrency(Condition, frozen=True, kw_only=True, tag="currency"):
    pass


class InvestmentGrade(Condition, frozen=True, kw_only=True, tag="investment_grade"):
    pass


class Instruments(Section, frozen=True, kw_only=True):
    # Empty where the market lists the bonds of many issuers.
    issuer: Rule[Annotated[str, Meta(pattern=r"^[A-Z0-9]{0,16}\Z")]]
    issuer_lei: Rule[Annotated[str, Meta(pattern=r"^[A-Z0-9]{20}\Z")]] | None = None
    isin_prefixes: Rule[tuple[Country, ...]] | None = None
    other_currencies: Rule[tuple[Currency, ...]] | None = None
    benchmark_years: Rule[Annotated[int, Meta(gt=0, le=100)]] | None = None
    # Whether a new benchmark makes the old one of its term liquid, from the next month.
    benchmarks_roll: Rule[bool] = assumed(True)
    # Whether a delisting decided while the market is open waits for the close.
    delisting_waits_for_close: Rule[bool] = assumed(True)
    size_notice_days: Rule[CountOrZero] | None = None
    # For a market with no order book, which would otherwise give it.
    size_increment: Rule[Amount] | None = None
    eligibility: tuple[Confirmed | Outstanding | InCurrency | InvestmentGrade, ...] = ()
    buckets: dict[Key, Buckets] = field(default_factory=dict)
    classes: Annotated[dict[ClassCode, InstrumentClass], Meta(min_length=1)]

    def __post_init__(self) -> None:
        labels = [condition.label for condition in self.eligibility]
        if len(set(labels)) < len(labels):
            raise ValueError("two `eligibility` criteria have the same `label`")
        for code, terms in self.classes.items():
            if terms.buckets and terms.buckets not in self.buckets:
                raise ValueError(f"`classes.{code}.buckets` names no table under `buckets`")
            known = self.buckets[terms.buckets].names if terms.buckets else []
            if terms.min_size_by_bucket and (odd := terms.min_size_by_bucket.value.keys() - set(known)):
                raise ValueError(f"`classes.{code}.min_size_by_bucket`: the class has no bucket {min(odd)}")
            if terms.min_size_beyond_benchmark and not self.benchmark_years:
                raise ValueError(f"`classes.{code}.min_size_beyond_benchmark` needs `benchmark_years`")

    def min_quote(self, code: str, day: date, maturity: date, benchmark: Callable[[], date | None]) -> int:
        """`benchmark` gives the maturity of the one that divides the sizes, if one is marked (FR 5.5)."""
        terms = self.classes[code]
        if terms.min_size_by_bucket and terms.buckets:
            bucket = self.buckets[terms.buckets].reached(day, maturity)
            return terms.min_size_by_bucket.value.get(bucket, terms.min_size.value)
        if (
            terms.min_size_beyond_benchmark
            and self.benchmark_years
            and maturity > (benchmark() or add_months(day, 12 * self.benchmark_years.value))
        ):
            return terms.min_size_beyond_benchmark.value
        return terms.min_size.value


class Settlement(Section, frozen=True, kw_only=True):
    days: Rule[Annotated[int, Meta(ge=0, le=10)]] = assumed(2)
    # When a trade made before the issue settles.
    grey_market: Rule[Literal["on first settlement", "as if on auction day"]] = assumed("on first settlement")
    # Whether such trades are allowed at all, and void if the issue is called off.
    has_grey_market: Rule[bool] = assumed(True)
    # Whether a firm's own institution takes our instructions only under a power of attorney.
    needs_attorney: Rule[bool] = assumed(False)
    acknowledge_minutes: Rule[Count] = assumed(30)
