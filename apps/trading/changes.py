"""Turns what staff and the clock have changed into inputs, so that the journal holds every one."""

from collections.abc import Iterator
from typing import Any

from django.db.models.signals import post_save

from apps.instruments.models import Instrument
from apps.markets.models import Market, RulebookVersion
from apps.markets.rulebook import Rulebook
from apps.participants.models import Membership, active_in
from apps.trading.engine import inputs, prices
from apps.trading.engine.market import State
from apps.trading.models import PendingChange, Trade


def _note_change(instance: Instrument | Membership | RulebookVersion, **_signal: Any) -> None:
    PendingChange.objects.create(market_id=instance.market_id)


def listen() -> None:
    for model in (Instrument, Membership, RulebookVersion):
        post_save.connect(_note_change, sender=model)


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
        trading=instrument.state == Instrument.State.TRADING and not gone,
        in_yield=instrument.in_yield,
        tick=prices.to_units(instrument.terms.tick.value),
        decimals=instrument.decimals,
        min_size=instrument.min_size,
        reference=None if reference is None else prices.to_units(reference),
        suspended=instrument.state == Instrument.State.SUSPENDED and not gone,
    )


class Directory:
    """The database's rules, listings and members at one moment, with the ids that a stored trade needs."""

    def __init__(self, code: str) -> None:
        self.market = Market.objects.get(code=code)
        self.rules = self.market.rules
        instruments = list(
            Instrument.objects.filter(market=self.market).select_related("bond").order_by("pk")
        )
        for instrument in instruments:
            instrument.market = self.market
        self.listings = [_listing(instrument) for instrument in instruments]
        self.instrument_ids = {instrument.bond.isin: instrument.pk for instrument in instruments}
        self.firm_ids = {member.firm.code: member.firm_id for member in active_in(code)}

    def differences(self, state: State) -> Iterator[inputs.Input]:
        if (rules := rules_of(self.rules)) != state.rules:
            yield rules
        if self.firm_ids.keys() != state.members:
            yield inputs.Members(tuple(self.firm_ids))
        for listing in self.listings:
            if listing.isin not in state.books or state.books[listing.isin].listing != listing:
                yield listing


def cancellations(trade_ids: list[int]) -> list[inputs.Input]:
    trades = Trade.objects.filter(pk__in=trade_ids).order_by("pk")
    fields = ("number", "pk", "instrument__bond__isin", "buyer__code", "seller__code")
    return [inputs.TradeCancelled(*values) for values in trades.values_list(*fields)]
