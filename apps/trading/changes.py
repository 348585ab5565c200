"""Turns what staff and the clock have changed into inputs, so that the journal holds every one."""

from collections.abc import Collection, Iterator, Sequence
from datetime import date
from typing import Any

from django.db.models import Q
from django.db.models.signals import post_save

from apps.instruments.models import Instrument
from apps.instruments.signals import listings_changed
from apps.instruments.valuation import Valuer
from apps.markets.models import Market, RulebookVersion
from apps.markets.rulebook import Rulebook
from apps.markets.signals import timetable_changed
from apps.participants.models import Membership, active_in
from apps.trading.engine import inputs, prices
from apps.trading.engine.market import State
from apps.trading.models import PendingChange, Trade

_FEW = 200


def _note(market: Market, ids: Sequence[int] = ()) -> None:
    if not market.rules.book:
        return
    # Where sizes depend on the benchmark, a change to one bond may reach them all.
    alone = 0 < len(ids) <= _FEW and not market.rules.instruments.benchmark_years
    PendingChange.objects.bulk_create(
        PendingChange(market=market, instrument_id=pk) for pk in (ids if alone else [None])
    )


def _on_save(instance: Instrument | Membership | RulebookVersion, **_signal: Any) -> None:
    _note(instance.market, [instance.pk] if isinstance(instance, Instrument) else [])


def _on_listings(market: str, ids: Sequence[int], **_signal: Any) -> None:
    _note(Market.objects.get(pk=market), ids)


def _on_timetable(market: Market, **_signal: Any) -> None:
    _note(market)


def listen() -> None:
    for model in (Instrument, Membership, RulebookVersion):
        post_save.connect(_on_save, sender=model)
    listings_changed.connect(_on_listings)
    timetable_changed.connect(_on_timetable)


def rules_of(rulebook: Rulebook) -> inputs.Rules:
    trading = rulebook.trading
    return inputs.Rules(
        quote_increment=trading.quote_increment.value,
        order_increment=trading.order_increment.value,
        depth_levels=trading.depth_levels.value,
        max_size=trading.max_size.value,
        price_band_percent=trading.price_band_percent.value,
        yield_band_points=trading.yield_band_points.value,
        articles=inputs.Articles(
            quotes=trading.quote_increment.article,
            orders=trading.order_increment.article,
            hours=rulebook.hours.open.article,
            access=rulebook.admission.agreement.article,
            suspension=rulebook.instruments.delisting_waits_for_close.article,
            listing=rulebook.instruments.issuer.article,
            controls=trading.max_size.article,
        ),
    )


def _listing(instrument: Instrument) -> inputs.Listing:
    # By the date too, so that a stopped worker cannot leave a bond trading past its last day.
    gone = instrument.is_past_its_end
    bond, reference = instrument.bond, instrument.reference_price
    return inputs.Listing(
        isin=bond.isin,
        name=bond.name,
        maturity=bond.maturity,
        trading=instrument.state in Instrument.TRADABLE and not gone,
        in_yield=instrument.in_yield,
        tick=prices.to_units(instrument.tick),
        decimals=instrument.decimals,
        min_size=instrument.min_size,
        reference=None if reference is None else prices.to_units(reference),
        suspended=instrument.state == Instrument.State.SUSPENDED and not gone,
        min_order_size=instrument.min_order_size,
        grey_market=not bond.is_issued(instrument.market.today),
    )


class Directory:
    """The database's rules, listings and members, with the ids and terms that a stored trade needs."""

    def __init__(self, code: str) -> None:
        self.market = Market.objects.get(code=code)
        self.rules = self.market.rules
        self.firm_ids = {member.firm.code: member.firm_id for member in active_in(code)}
        self.instrument_ids: dict[str, int] = {}
        self._valuers: dict[str, Valuer] = {}

    def differences(self, state: State) -> Iterator[inputs.Input]:
        if (rules := rules_of(self.rules)) != state.rules:
            yield rules
        if self.firm_ids.keys() != state.members:
            yield inputs.Members(tuple(self.firm_ids))
        live = [isin for isin, book in state.books.items() if book.listing.trading or book.listing.suspended]
        wanted = Q(state__in=[*Instrument.TRADABLE, Instrument.State.SUSPENDED]) | Q(bond__isin__in=live)
        yield from self._listings(state, wanted)

    def differences_in(self, state: State, ids: Collection[int]) -> Iterator[inputs.Input]:
        return self._listings(state, Q(pk__in=ids))

    def _listings(self, state: State, which: Q) -> Iterator[inputs.Listing]:
        instruments = Instrument.objects.filter(which, market=self.market).select_related("bond")
        for instrument in instruments.order_by("pk").iterator():
            instrument.market = self.market
            listing = _listing(instrument)
            self.instrument_ids[listing.isin] = instrument.pk
            if listing.isin in state.books:
                if state.books[listing.isin].listing != listing:
                    yield listing
            elif listing.trading or listing.suspended:
                yield listing

    def valuer(self, isin: str, day: date) -> Valuer:
        if isin not in self._valuers:
            instrument = Instrument.objects.select_related("bond").get(pk=self.instrument_ids[isin])
            instrument.market = self.market
            self._valuers[isin] = Valuer(instrument, day)
        return self._valuers[isin]


def cancellations(trade_ids: list[int]) -> list[inputs.Input]:
    trades = Trade.objects.filter(pk__in=trade_ids).order_by("pk")
    fields = ("number", "pk", "instrument__bond__isin", "buyer__code", "seller__code")
    return [inputs.TradeCancelled(*values) for values in trades.values_list(*fields)]
