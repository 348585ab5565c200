from collections.abc import Iterable

from django.utils.translation import gettext_lazy as _

from apps.accounts import audiences
from apps.accounts.models import User
from apps.core import formats
from apps.core.actors import Role
from apps.core.notices import Letter
from apps.instruments.models import Instrument

_TERMS = _("It is quoted in {quoted_in}, with a minimum size of {currency} {min_size}.")
_BY_STATE = {
    Instrument.State.TRADING: Letter(
        "instrument_listed",
        _("New on {market}: {name}"),
        _("{name} ({isin}) is listed on {market} and can be traded now ({article}).\n\n{terms}"),
    ),
    Instrument.State.GREY_MARKET: Letter(
        "instrument_grey_market",
        _("Grey market on {market}: {name}"),
        _(
            "{name} ({isin}) can be traded before its issue. A trade made today settles on {settles}, and is "
            "void if the issue is called off ({grey_article}).\n\n{terms}"
        ),
    ),
    Instrument.State.ANNOUNCED: Letter(
        "instrument_announced",
        _("Announced on {market}: {name}"),
        _("{name} ({isin}) is announced on {market}. It cannot be traded yet ({article})."),
    ),
}
CORRECTED = Letter(
    "instrument_corrected",
    _("Terms corrected on {market}: {name}"),
    _("The terms of {name} ({isin}) are corrected.\n\n{changes}\n\n{reason}"),
)
CATEGORY = Letter(
    "instrument_category",
    _("New category on {market}: {name}"),
    _("{name} ({isin}) is now: {category}.\n\n{detail}"),
)
MIN_SIZE = Letter(
    "instrument_min_size",
    _("New minimum size on {market}: {name}"),
    _("From {day}, the minimum size of {name} ({isin}) is {currency} {size} ({article}).\n\n{reason}"),
)
CLEARED = Letter(
    "instrument_clearing",
    _("Cleared on {market}: {name}"),
    _("From now, trades in {name} ({isin}) between clearing members go through the central counterparty."),
)
NOT_CLEARED = Letter(
    "instrument_clearing",
    _("No longer cleared on {market}: {name}"),
    _("From now, trades in {name} ({isin}) settle between their parties, who learn each other’s name."),
)
CALLED_OFF = Letter(
    "instrument_called_off",
    _("Issue called off: {name}"),
    _(
        "{name} ({isin}) will not be issued. Every trade in it on {market} is cancelled "
        "({article}).\n\n{reason}"
    ),
)


def everyone(instrument: Instrument) -> list[User]:
    market = instrument.market_id
    return [
        *audiences.holders({Role.TRADER, Role.FIRM_COMPLIANCE, Role.SECRETARIAT}, market),
        *audiences.holders({Role.DMO}, market).filter(organisation__issuer=instrument.bond.issuer),
    ]


def send(letter: Letter, instrument: Instrument, to: Iterable[User] | None = None, **fields: object) -> None:
    bond = instrument.bond
    names = {"name": bond, "isin": bond.isin, "currency": bond.currency, "market": instrument.market}
    letter.send(about=instrument, to=everyone(instrument) if to is None else to, **names, **fields)


def announce(instrument: Instrument) -> None:
    """FR 3.1: tells participants what they can now do with it."""
    market = instrument.market
    terms = {"quoted_in": instrument.quoted_in, "min_size": formats.amount(instrument.min_size)}
    send(
        _BY_STATE[instrument.state],
        instrument,
        article=market.rules.instruments.issuer.article,
        grey_article=market.rules.settlement.has_grey_market.article,
        settles=formats.day(instrument.settles_on(market.today)),
        terms=_TERMS.format(currency=instrument.bond.currency, **terms),
    )
