from datetime import date
from typing import Annotated, TypeVar

from msgspec import Meta, field

from apps.core.errors import WrongState
from apps.markets.rulebook.admission import Admission, MemberRole
from apps.markets.rulebook.cancellation import Cancellation, FairValueRules
from apps.markets.rulebook.discipline import Appeals, Discipline
from apps.markets.rulebook.instruments import Instruments, Settlement
from apps.markets.rulebook.membership import Membership
from apps.markets.rulebook.parts import Count, Currency, Name, Rule, Section, assumed
from apps.markets.rulebook.phases import Hours
from apps.markets.rulebook.quoting import Quoting
from apps.markets.rulebook.rfq import Rfq
from apps.markets.rulebook.trading import Breakers, Interventions, Trading
from apps.markets.rulebook.transparency import Transparency

T = TypeVar("T")


class Amendments(Section, frozen=True, kw_only=True):
    needs_regulator: Rule[bool] = assumed(True)
    # Calendar days from the notice to the day when an amendment can take effect.
    notice_days: Rule[Count] = assumed(1)


class Rulebook(Section, frozen=True, kw_only=True):
    code: Annotated[str, Meta(pattern=r"^[A-Z][A-Z0-9]{1,7}\Z")]
    name: Name
    title: Name
    effective_from: date
    currency: Currency
    # ISO 10383.
    mic: Annotated[str, Meta(pattern=r"^[A-Z0-9]{4}\Z")] | None = None
    fees_article: Name = "Fee schedule"
    hours: Hours
    amendments: Amendments = Amendments()
    admission: Admission
    membership: Membership = Membership()
    instruments: Instruments
    settlement: Settlement = Settlement()
    # A market with an order book has `trading`, `cancellation` and `fair_value`, and any other has none.
    book: Trading | None = field(default=None, name="trading")
    requests: Rfq | None = field(default=None, name="rfq")
    transparency: Transparency | None = None
    circuit_breakers: Breakers | None = None
    interventions: Interventions = Interventions()
    disputes: Cancellation | None = field(default=None, name="cancellation")
    polls: FairValueRules | None = field(default=None, name="fair_value")
    market_making: Quoting | None = field(default=None, name="quoting")
    procedure: Discipline | None = field(default=None, name="discipline")
    review: Appeals | None = field(default=None, name="appeals")

    def __post_init__(self) -> None:
        if len({section is None for section in (self.book, self.disputes, self.polls)}) > 1:
            raise ValueError("give `trading`, `cancellation` and `fair_value` together, or none of them")
        if self.requests and self.book:
            raise ValueError("give `trading` or `rfq`, and not both")
        if self.requests and set(self.admission.roles.value) != {MemberRole.BUY_SIDE, MemberRole.SELL_SIDE}:
            raise ValueError("`rfq` needs `admission.roles` to be `buy_side` and `sell_side`")
        if self.transparency and not self.book:
            raise ValueError("`transparency` needs an order book, which `trading` gives")
        if self.review and not self.procedure:
            raise ValueError("`appeals` needs `discipline`")
        if self.market_making:
            if not self.book:
                raise ValueError("`quoting` needs an order book, which `trading` gives")
            self.market_making.check_against(set(self.instruments.classes), self.instruments.buckets)
        for code, terms in self.instruments.classes.items():
            by_bucket = terms.min_size_by_bucket.value.values() if terms.min_size_by_bucket else ()
            others = (terms.min_size, terms.min_size_beyond_benchmark, terms.min_order_size)
            largest = max([*by_bucket, *(rule.value for rule in others if rule)])
            if self.has_trading and largest > self.controls.max_size.value:
                section = "trading" if self.book else "rfq"
                raise ValueError(
                    f"a minimum size of `instruments.classes.{code}` is above `{section}.max_size`"
                )

    def _of_the_book(self, section: T | None) -> T:
        if section is None:
            raise WrongState(f"{self.name} has no order book.")
        return section

    @property
    def trading(self) -> Trading:
        return self._of_the_book(self.book)

    @property
    def rfq(self) -> Rfq:
        if self.requests is None:
            raise WrongState(f"{self.name} takes no requests for quote.")
        return self.requests

    @property
    def has_trading(self) -> bool:
        return bool(self.book or self.requests)

    @property
    def controls(self) -> Trading | Rfq:
        """The section that has the pre-trade controls."""
        return self.requests or self.trading

    @property
    def bilateral_minutes(self) -> Rule[int]:
        """For how long after the close the parties can agree to cancel a trade."""
        return (self.requests or self.cancellation).bilateral_minutes_after_close

    @property
    def cancellation_article(self) -> str:
        return (self.disputes.panel if self.disputes else self.bilateral_minutes).article

    @property
    def cancellation(self) -> Cancellation:
        return self._of_the_book(self.disputes)

    @property
    def fair_value(self) -> FairValueRules:
        return self._of_the_book(self.polls)

    @property
    def quoting(self) -> Quoting:
        if self.market_making is None:
            raise WrongState(f"{self.name} has no quoting obligations.")
        return self.market_making

    @property
    def discipline(self) -> Discipline:
        if self.procedure is None:
            raise WrongState(f"{self.name} has no disciplinary procedure.")
        return self.procedure

    @property
    def appeals(self) -> Appeals:
        if self.review is None:
            raise WrongState(f"{self.name} has no Appeals Board.")
        return self.review

    @property
    def currencies(self) -> tuple[str, ...]:
        others = self.instruments.other_currencies
        return (self.currency, *(others.value if others else ()))

    @property
    def size_increment(self) -> int:
        rule = self.book.quote_increment if self.book else self.instruments.size_increment
        return rule.value if rule else 1
