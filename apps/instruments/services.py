from datetime import date, datetime, time, timedelta
from decimal import Decimal

from django.utils.translation import gettext_lazy as _

from apps.accounts import audiences
from apps.core import clock, deadlines, formats, locks
from apps.core.actions import action, creation
from apps.core.actors import SYSTEM, Actor, Role
from apps.core.deadlines import TimeLimit
from apps.core.errors import Invalid
from apps.core.notices import Letter
from apps.instruments import forms
from apps.instruments.models import Bond, Instrument
from apps.markets import hours
from apps.markets.models import Market

LISTED = Letter(
    "instrument_listed",
    _("New on {market}: {name}"),
    _(
        "{name} ({isin}) is listed on {market} and can be traded now ({article}).\n\n"
        "It is quoted in {quoted_in}, with a minimum size of {currency} {min_size}."
    ),
)
_LONGEST_YEARS = 101


def _check_reference(instrument: Instrument, price: Decimal | None) -> None:
    if price is None:
        return
    if instrument.in_yield and abs(price) >= 50:
        message = _("This bond is quoted in yield. Give a yield in percent, not a price.")
        raise Invalid(message, field="reference_price")
    if not instrument.in_yield and price <= 0:
        raise Invalid(_("A price must be above zero."), field="reference_price")


def _check_bond(bond: Bond, market: Market, instrument_class: str) -> None:
    terms = market.rules.instruments.classes.get(instrument_class)
    if terms is None:
        raise Invalid(_("{} does not list this class.").format(market), field="class")
    prefixes = market.rules.instruments.isin_prefixes
    if prefixes and not bond.isin.startswith(prefixes.value):
        message = _("{market} lists only ISINs that start with {prefixes}.")
        raise Invalid(
            message.format(market=market, prefixes=", ".join(prefixes.value)),
            field="isin",
            article=prefixes.article,
        )
    if terms.pays_coupon and bond.coupon is None:
        raise Invalid(_("This class has a coupon. Enter 0 if it pays none."), field="coupon")
    if not terms.pays_coupon and bond.coupon:
        raise Invalid(_("This class pays no coupon."), field="coupon")
    if bond.maturity <= market.today:
        raise Invalid(_("The maturity must be after today, {}.").format(market.today), field="maturity")
    if bond.maturity.year > market.today.year + _LONGEST_YEARS:
        raise Invalid(_("The maturity is more than a century away."), field="maturity")
    if bond.issue_date and bond.issue_date >= bond.maturity:
        raise Invalid(_("Interest must start before the maturity."), field="issue_date")


@creation(
    Instrument,
    roles={Role.OPERATIONS},
    label=_("List a bond"),
    done=_("Listed"),
    form=forms.ListingForm,
    explanation=_("It can be traded at once, and every participant is told."),
    article=lambda instrument: instrument.market.rules.instruments.issuer.article,
    tone="primary",
)
def list_bond(
    *,
    actor: Actor,
    market: Market,
    isin: str,
    name: str,
    instrument_class: str,
    maturity: date,
    coupon: Decimal | None = None,
    issue_date: date | None = None,
    category: str = Instrument.Category.LIQUID,
    benchmark_years: int | None = None,
    reference_price: Decimal | None = None,
    min_size_override: int | None = None,
) -> Instrument:
    """FR 3.1."""
    locks.hold(f"bond {isin}")
    if known := Bond.objects.filter(isin=isin).first():
        raise Invalid(_("{isin} is already listed, as {name}.").format(isin=isin, name=known), field="isin")
    if benchmark_years and category != Instrument.Category.BENCHMARK:
        raise Invalid(_("Only a benchmark has a benchmark term."), field="benchmark_years")
    rules = market.rules
    issuer = rules.instruments.issuer
    bond = Bond(
        isin=isin, name=name, issuer=issuer.value, coupon=coupon, issue_date=issue_date, maturity=maturity
    )
    _check_bond(bond, market, instrument_class)
    bond.save()
    instrument = Instrument(
        market_id=market.pk,
        bond=bond,
        instrument_class=instrument_class,
        category=category,
        benchmark_years=benchmark_years,
        reference_price=reference_price,
        min_size_override=min_size_override,
        listed_at=clock.now(),
    )
    _check_reference(instrument, reference_price)
    instrument.save()
    MATURITY.start(
        instrument,
        due=datetime.combine(maturity - timedelta(days=1), time.max, hours.zone(rules.hours)),
        article=issuer.article,
        basis=_("The end of the day before the bond is repaid."),
    )
    LISTED.send(
        about=instrument,
        to=audiences.holders({Role.TRADER, Role.FIRM_COMPLIANCE}, market.pk),
        market=market,
        name=name,
        isin=isin,
        article=issuer.article,
        quoted_in=instrument.terms.quoted_in.value,
        currency=rules.currency,
        min_size=formats.amount(instrument.min_size),
    )
    return instrument


@action(
    Instrument,
    roles={Role.OPERATIONS},
    label=_("Set the reference price"),
    done=_("Reference price set"),
    form=forms.ReferencePriceForm,
)
def set_reference_price(instrument: Instrument, *, actor: Actor, reference_price: Decimal | None) -> None:
    _check_reference(instrument, reference_price)
    instrument.set_reference_price(reference_price)


@action(Instrument, roles=(), label=_("Mature"), done=_("Matured"))
def mature(instrument: Instrument, *, actor: Actor) -> None:
    instrument.mature()
    deadlines.lift_all(instrument)


MATURITY = TimeLimit(
    Instrument,
    "maturity",
    _("Trading ends at maturity"),
    expire=lambda instrument: mature(instrument, actor=SYSTEM),
)
