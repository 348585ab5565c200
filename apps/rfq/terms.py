"""What a bond, a size, a price and a settlement date must meet."""

import re
from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from typing import Any

from django.db.models import Q
from django.utils.translation import gettext as _

from apps.core import formats
from apps.core.errors import Invalid
from apps.instruments import thirty_seconds
from apps.instruments.models import Instrument
from apps.instruments.valuation import Figures, Valuer
from apps.participants.models import Membership
from apps.rfq.venue import Venue

_DECIMAL = re.compile(r"-?[0-9]{1,6}(\.[0-9]{1,8}0{0,12})?")
_CODE = re.compile(r"[A-Z0-9]{9}|[A-Z0-9]{12}")
_MILLIONTH = Decimal("0.000001")


def bond(venue: Venue, code: object) -> Instrument:
    if not (isinstance(code, str) and _CODE.fullmatch(code := code.strip().upper())):
        raise Invalid(_("Name the bond by its CUSIP, of 9 characters, or its ISIN, of 12."), field="isin")
    memo = venue.market.memo
    if code not in memo:
        listed = Instrument.objects.filter(Q(bond__isin=code) | Q(bond__cusip=code), market=venue.market)
        if (found := listed.select_related("bond").first()) is None:
            raise Invalid(
                _("{market} does not list {isin}.").format(market=venue.market, isin=code), field="isin"
            )
        found.market, memo[code] = venue.market, found
    return memo[code]


def require_size(member: Membership, instrument: Instrument, size: int, field: str = "size") -> None:
    rules = member.market.rules
    largest = min(rules.rfq.max_size.value, member.max_size or 10**18)
    if size < instrument.min_order_size:
        message = _("{size:,} is under the minimum of {limit:,} for {bond}.")
        limit, article = instrument.min_order_size, instrument.terms.min_size.article
    elif size > largest:
        message, limit, article = (
            _("{size:,} is above the largest size, {limit:,}."),
            largest,
            rules.rfq.max_size.article,
        )
    elif size % rules.size_increment:
        message, limit, article = _("{size:,} is not a multiple of {limit:,}."), rules.size_increment, ""
    else:
        return
    raise Invalid(message.format(size=size, limit=limit, bond=instrument), field=field, article=article)


def settlement(venue: Venue, instrument: Instrument, asked: date | None) -> date:
    """From the trade's own day to some days past the usual one, while the bond exists."""
    usual, calendar = instrument.settles_on(venue.day), venue.market.settlement_calendar
    if asked in (None, usual):
        return usual
    assert asked is not None
    rule = venue.rules.max_settlement_days
    first = calendar.add(max(venue.day, instrument.bond.issued_on or venue.day), 0)
    last = min(calendar.add(usual, rule.value), calendar.add(instrument.bond.maturity, -1))
    if not first <= asked <= last:
        message = _("{bond} can settle from {first} to {last}.")
        days = {"first": formats.day(first), "last": formats.day(last)}
        raise Invalid(message.format(bond=instrument, **days), field="settlement_date", article=rule.article)
    if not calendar.is_open(asked):
        raise Invalid(_("Nothing settles on {}.").format(formats.day(asked)), field="settlement_date")
    return asked


def read_price(sent: object, instrument: Instrument, valuer: Valuer) -> tuple[Decimal, bool]:
    """In the bond's own unit, and whether it was worked out from a yield."""
    text = str(sent).strip().replace("−", "-")[:40] if type(sent) in (str, int, Decimal) else ""
    if (fractional := thirty_seconds.read(text)) is not None:
        if instrument.in_yield:
            raise Invalid(_("{} is quoted in yield, and not in 32nds.").format(instrument))
        return fractional, False
    if not _DECIMAL.fullmatch(number := text.removesuffix("%").strip()):
        raise Invalid(_("Give a price such as 99-16+ or 99.515625, or a yield such as 4.125%."))
    if instrument.in_yield or not text.endswith("%"):
        return Decimal(number), False
    worked = valuer.at(Decimal(number), in_yield=True)
    if worked.clean_price is None:
        raise Invalid(_("This yield gives no price. {}").format(worked.missing))
    return worked.clean_price.quantize(_MILLIONTH, ROUND_HALF_UP), True


def price(member: Membership, instrument: Instrument, sent: object, valuer: Valuer) -> Decimal:
    """A dealer's price, against its own firm's controls."""
    figure, is_derived = read_price(sent, instrument, valuer)
    if figure <= 0 and not instrument.in_yield:
        raise Invalid(_("A price must be above zero."))
    _require_within_band(member, instrument, figure)
    if figure % instrument.tick and not is_derived:
        message = _("{price} is not on the tick of {tick}.")
        if instrument.in_32nds:
            message = _("{price} is not on the tick of 1/{parts}. For 32nds, write a dash, as in 99-16.")
        terms = {"price": formats.figure(figure), "tick": instrument.tick, "parts": int(1 / instrument.tick)}
        raise Invalid(message.format(**terms), article=instrument.terms.tick.article)
    # A missing input can be given later. A price that is beyond all arithmetic stays so.
    if (fault := valuer.at(figure).missing) != valuer.missing:
        raise Invalid(fault)
    return figure


def _require_within_band(member: Membership, instrument: Instrument, figure: Decimal) -> None:
    if (reference := instrument.reference_price) is None:
        return
    name = "yield_band_points" if instrument.in_yield else "price_band_percent"
    rule = getattr(member.market.rules.rfq, name)
    band = min(rule.value, getattr(member, name) or rule.value)
    if abs(figure - reference) > (band if instrument.in_yield else reference * band / 100):
        message = _(
            "{figure} is too far from this bond’s reference of {reference}. Look for a typing mistake."
        )
        shown = {"figure": instrument.spoken(figure), "reference": formats.rounded(reference, 3)}
        raise Invalid(message.format(**shown), article=rule.article)


def figures(instrument: Instrument, figure: Decimal, worked: Figures) -> dict[str, Any]:
    """A price in each of the ways that people and programs read it."""
    return {
        "price": instrument.figure(figure),
        "text": instrument.spoken(figure),
        "yield": formats.rounded(worked.yield_percent) or None,
        "clean_price": formats.rounded(worked.clean_price, 8) or None,
    }
