"""What a registered trade must meet. The engine checks it again when it makes the trade."""

from decimal import Decimal

from django.core.cache import cache
from django.utils.translation import gettext as _

from apps.accounts.models import Organisation
from apps.core import clock, formats
from apps.core.errors import Invalid, WrongState
from apps.instruments import figures
from apps.instruments.models import Figure, Instrument
from apps.trading import journal, services
from apps.trading import terms as engine_terms
from apps.trading.directory import Directory
from apps.trading.engine import bars, checks, prices
from apps.trading.engine.book import Book
from apps.trading.models import CircuitBreak, Side

FROM_BEST_A_MINUTE = 20


def minimum(instrument: Instrument) -> tuple[int, str]:
    """EBM 4.8.1, and where the figure comes from."""
    today, usual = instrument.market.today, instrument.market.rules.trading.registration_min_size.value
    known = figures.thresholds_on(instrument.bond, today)
    large = figures.large_in_scale([instrument.bond_id], today).get(instrument.bond_id)
    if large is not None and large > usual:
        return large, _("ESMA’s large-in-scale threshold for this liquid bond")
    liquid = known.get(Figure.Kind.LIQUID)
    if liquid is None or (liquid.value and large is None):
        return usual, _("the market’s own, as ESMA’s figures for this bond have not been given")
    return usual, _("the market’s own")


def check(instrument: Instrument, firm: str, price: Decimal, size: int) -> None:
    """Against the acting firm's own controls only, since the other's are not its business."""
    directory = Directory(instrument.market_id, clock.now())
    rules, seat = engine_terms.rules_of(directory.rules), directory.seats.get(firm)
    listing, article = directory.listing(instrument), rules.articles.registration
    if obstacle := (
        checks.access(seat, rules)
        or (seat and bars.objection(seat, listing))
        or checks.hours(directory.market.phase, rules)
        or checks.bond(listing.isin, Book.empty(listing), rules)
    ):
        raise WrongState(obstacle[0], article=obstacle[1])
    assert seat is not None
    least, source = minimum(instrument)
    if size < least:
        message = _("The size, {size:,}, is under the minimum of {least:,}, which is {source}.")
        raise Invalid(message.format(size=size, least=least, source=source), field="size", article=article)
    for field, objection in (
        ("size", checks.largest(size, rules, seat)),
        ("price", checks.price(prices.to_units(price), listing, rules, seat, article, on_tick=False)),
    ):
        if objection:
            raise Invalid(objection[0], field=field, article=objection[1])
    services.require_figures(instrument, price)


def require_no_halt(instrument: Instrument) -> None:
    """The engine's refusal would be final, and a halt is only a few minutes."""
    if halt := CircuitBreak.objects.filter(instrument=instrument, halted_until__gt=clock.now()).first():
        message = _("A circuit breaker has halted this bond until {}. It cannot be accepted before then.")
        raise WrongState(message.format(formats.when(halt.halted_until)))


def _require_a_turn(instrument: Instrument, firm: str) -> None:
    """Each look rebuilds the book, so those that find nothing count too."""
    key = f"from-best:{instrument.market_id}:{firm}:{clock.now():%Y%m%d%H%M}"
    cache.add(key, 0, 120)
    if cache.incr(key) > FROM_BEST_A_MINUTE:
        raise WrongState(_("A firm may make {} proposals from best a minute.").format(FROM_BEST_A_MINUTE))


def best_quote(instrument: Instrument, side: str, firm: str) -> tuple[Organisation, Decimal]:
    """The owner and price of the best quote that this firm could trade with."""
    _require_a_turn(instrument, firm)
    state = journal.state_at(instrument.market_id, clock.now())
    book = state.books.get(instrument.bond.isin)
    if book and state.day == instrument.market.today:
        opposite = book.asks if side == Side.BUY else book.bids
        for slot in opposite.within(-opposite.sign * (1 << 61), firm):
            return Organisation.objects.get(code=slot.firm), prices.to_decimal(slot.price)
    message = (
        _("No other firm is offering this bond.")
        if side == Side.BUY
        else _("No other firm is bidding for this bond.")
    )
    raise WrongState(message, article=instrument.market.rules.trading.from_best_seconds.article)
