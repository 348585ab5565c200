from datetime import date, datetime
from decimal import Decimal

from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _
from django_fsm import FSMField, transition

from apps.core import calendars, clock, formats
from apps.core.actors import OVERSIGHT, Actor, Role
from apps.core.models import Workflow
from apps.core.scoping import grant
from apps.markets.models import Market, RulebookVersion
from apps.markets.rulebook import InstrumentClass


class Bond(models.Model):
    """What is true of a security on every market that lists it."""

    isin = models.CharField(max_length=12, unique=True)
    name = models.CharField(max_length=100)
    issuer = models.CharField(max_length=16)
    coupon = models.DecimalField(max_digits=9, decimal_places=6, null=True, help_text="In percent.")
    issue_date = models.DateField(null=True)
    maturity = models.DateField()

    def __str__(self) -> str:
        return self.name


class Instrument(Workflow):
    """A bond as one market lists it."""

    class State(models.TextChoices):
        TRADING = "trading", _("Trading")
        SUSPENDED = "suspended", _("Suspended")
        DELISTED = "delisted", _("Delisted")
        MATURED = "matured", _("Matured")

    LISTED = (State.TRADING, State.SUSPENDED)

    class Request(models.TextChoices):
        SUSPENSION = "suspension", _("Suspension")
        DELISTING = "delisting", _("Delisting")

    class Category(models.TextChoices):
        BENCHMARK = "benchmark", _("Benchmark")
        LIQUID = "liquid", _("Liquid")
        REGULAR = "regular", _("Regular")

    readers = grant(
        {Role.OPERATIONS, Role.COMPLIANCE, Role.TRADER, Role.FIRM_COMPLIANCE, Role.SECRETARIAT, *OVERSIGHT}
    ) | grant({Role.DMO}, lambda actor: Q(bond__issuer=actor.issuer))

    outsider_label = _("The Secretariat")

    market = models.ForeignKey(Market, models.PROTECT, related_name="+")
    bond = models.ForeignKey(Bond, models.PROTECT, related_name="instruments")
    instrument_class = models.CharField(max_length=10)
    category = models.CharField(max_length=10, choices=Category)
    benchmark_years = models.PositiveSmallIntegerField(null=True)
    reference_price = models.DecimalField(
        max_digits=14, decimal_places=8, null=True, help_text="A yield, for a bond quoted in yield."
    )
    min_size_override = models.BigIntegerField(null=True)
    listed_at = models.DateTimeField()
    requested = models.CharField(max_length=10, choices=Request, blank=True, help_text="By the Secretariat.")
    delists_at = models.DateTimeField(null=True)
    state = FSMField(choices=State, default=State.TRADING, protected=True)

    class Meta:
        verbose_name = _("instrument")
        verbose_name_plural = _("instruments")
        constraints = [models.UniqueConstraint(name="listed_once", fields=["market", "bond"])]

    def __str__(self) -> str:
        return self.bond.name

    @property
    def rulebook_version(self) -> RulebookVersion:
        return self.market.rulebook_version

    @property
    def terms(self) -> InstrumentClass:
        return self.market.rules.instruments.classes[self.instrument_class]

    @property
    def in_yield(self) -> bool:
        return self.terms.quoted_in.value == "yield"

    @property
    def decimals(self) -> int:
        return max(2, -int(self.terms.tick.value.normalize().as_tuple().exponent))

    @property
    def is_past_its_end(self) -> bool:
        delisted = self.delists_at is not None and self.delists_at <= clock.now()
        return delisted or self.bond.maturity <= self.market.today

    def shows_request_to(self, reader: Actor) -> bool:
        """A suspension that is only asked for would move prices, so dealers do not hear of it."""
        return reader.oversees or reader.has({Role.SECRETARIAT})

    def figure(self, price: Decimal | None) -> str:
        return formats.figure(price, self.decimals)

    def exact(self, price: Decimal | None) -> Decimal | None:
        """The number, with the decimals that `figure` shows."""
        return None if price is None else Decimal(self.figure(price))

    @property
    def benchmark_maturity(self) -> date:
        """FR 5.5: that of the latest 10-year benchmark, or ten years from today if none is marked."""
        market = self.market
        # Linkers have 10-year benchmarks of their own, which do not count for nominal bonds.
        key = f"{self.instrument_class} benchmark maturity"
        if key not in market.memo:
            years = market.rules.instruments.benchmark_years.value
            marked = Instrument.objects.filter(
                market=market,
                state__in=self.LISTED,
                benchmark_years=years,
                instrument_class=self.instrument_class,
            )
            latest = marked.aggregate(latest=models.Max("bond__maturity"))["latest"]
            market.memo[key] = latest or calendars.add_months(market.today, 12 * years)
        return market.memo[key]

    @property
    def min_size(self) -> int:
        if self.min_size_override:
            return self.min_size_override
        longer = self.terms.min_size_beyond_benchmark
        if longer and self.bond.maturity > self.benchmark_maturity:
            return longer.value
        return self.terms.min_size.value

    @transition(state, source=LISTED)
    def set_reference_price(self, price: Decimal | None) -> None:
        self.reference_price = price

    @transition(state, source=State.TRADING)
    def request_suspension(self) -> None:
        self.requested = self.Request.SUSPENSION

    @transition(state, source=LISTED)
    def request_delisting(self) -> None:
        self.requested = self.Request.DELISTING

    @transition(state, source=State.TRADING, target=State.SUSPENDED)
    def suspend(self) -> None:
        if self.requested == self.Request.SUSPENSION:
            self.requested = ""

    @transition(state, source=State.SUSPENDED, target=State.TRADING)
    def resume(self) -> None:
        pass

    @transition(state, source=LISTED)
    def delist(self, at: datetime) -> None:
        self.requested, self.delists_at = "", at

    @transition(state, source=LISTED, target=State.DELISTED)
    def complete_delisting(self) -> None:
        self.requested = ""

    @transition(state, source=LISTED, target=State.MATURED)
    def mature(self) -> None:
        self.requested, self.delists_at = "", None
