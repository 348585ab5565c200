"""The bonds and their streamed prices. A dealer sees its own, and a client those of its dealers."""

from collections import defaultdict
from decimal import Decimal
from typing import Any

from apps.instruments.models import Instrument
from apps.participants.models import seated_in
from apps.rfq import pictures, streams
from apps.rfq.venue import DEALER, Venue

_SHOWN = (*Instrument.TRADABLE, Instrument.State.SUSPENDED)


class Board:
    """Read once, and then shown to any number of firms without a query."""

    def __init__(self, market: str) -> None:
        venue = Venue(market)
        listed = Instrument.objects.filter(market=market, state__in=_SHOWN).select_related("bond")
        instruments = {one.pk: one for one in listed.order_by("bond__maturity", "pk")}
        codes = dict(seated_in(market).values_list("firm", "firm__code"))
        venue.load(codes)
        self._bonds = {pk: self._bond(venue, one) for pk, one in instruments.items()}
        self._prices: dict[int, list[dict[str, Any]]] = defaultdict(list)
        streamed = streams.of_market(market).filter(good_until__gte=venue.now).order_by("dealer__code")
        for row in streamed.values("instrument", "dealer", "executable", "bid", "ask", "at"):
            pk, dealer = row.pop("instrument"), row["dealer"]  # type: ignore[misc]
            if (
                pk in instruments
                and self._bonds[pk]["trading"]
                and not venue.bar_to(dealer, DEALER, instruments[pk])
            ):
                self._prices[pk].append({**row, "dealer": codes[dealer]})
        # By client and class.
        self._dealers: dict[tuple[str, str], set[str]] = defaultdict(set)
        for related in venue.relationships.only("firm", "dealer", "classes", "state"):
            for name in venue.classes_in(related):
                self._dealers[codes[related.firm_id], name].add(codes[related.dealer_id])

    def _bond(self, venue: Venue, instrument: Instrument) -> dict[str, Any]:
        halt = venue.halt_of(instrument)
        return {
            "type": "prices",
            **pictures.of_bond(instrument),
            "class": instrument.instrument_class,
            "maturity": instrument.bond.maturity,
            "tick": f"{instrument.tick:f}",
            "min_size": instrument.min_order_size,
            "max_dealers": (instrument.terms.max_dealers or venue.rules.max_dealers).value,
            "settlement_date": instrument.settles_on(venue.day),
            "grey_market": not instrument.bond.is_issued(venue.day),
            "trading": halt is None,
            "suspended": halt is not None and venue.is_open,
        }

    def for_firm(self, firm: str) -> dict[str, dict[str, Any]]:
        """By ISIN. With no firm, every dealer's prices."""
        found = {}
        for pk, bond in self._bonds.items():
            seen = {firm, *self._dealers.get((firm, bond["class"]), ())}
            prices = [one for one in self._prices.get(pk, ()) if not firm or one["dealer"] in seen]
            best = {side: _best(prices, side, bond["quoted_in"]) for side in ("bid", "ask")}
            found[bond["isin"]] = {**bond, "prices": prices, "best_bid": best["bid"], "best_ask": best["ask"]}
        return found


def _best(prices: list[dict[str, Any]], side: str, quoted_in: str) -> str | None:
    """The dealer with the best price. On a tie, an executable one, and then the larger."""
    sign = 1 if (side == "bid") == (quoted_in == "price") else -1
    best = max(
        (one for one in prices if one[side]),
        key=lambda one: (sign * Decimal(one[side]["price"]), one["executable"], one[side]["size"] or 0),
        default=None,
    )
    return best["dealer"] if best else None
