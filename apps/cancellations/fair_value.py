"""A poll's fair value, its limits and the verdict on a trade (FR Annex G, EBM 4.10.2)."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import ROUND_DOWN, ROUND_HALF_UP, Context, Decimal, localcontext
from enum import StrEnum
from typing import Literal, NamedTuple

from apps.core.errors import Invalid
from apps.markets.rulebook import FairValueRules

# With figures this short, the context keeps every sum and product exact.
MAX_WHOLE_DIGITS = 9
MAX_DECIMALS = 30
_EXACT = Context(prec=2 * (MAX_WHOLE_DIGITS + MAX_DECIMALS), rounding=ROUND_DOWN)


class Pair(NamedTuple):
    bid: Decimal
    offer: Decimal


class Verdict(StrEnum):
    CANCEL = "cancel"
    DISCRETION = "discretion"
    STANDS = "stands"


@dataclass(frozen=True, kw_only=True)
class FairValue:
    """`lower` and `upper` are in numeric order, so in yield a seller's limit is `upper`."""

    bid: Decimal
    offer: Decimal
    spread: Decimal
    lower: Decimal
    upper: Decimal
    verdict: Verdict
    discarded: dict[int, str]
    explanation: str

    def as_json(self) -> dict[str, str]:
        figures = {name: f"{getattr(self, name):f}" for name in ("bid", "offer", "spread", "lower", "upper")}
        return figures | {"verdict": self.verdict.value}


def check_pair(pair: Pair, *, in_yield: bool) -> None:
    """Refuse a pair that is not a two-way quote."""
    bid, offer = pair
    _check_figure(bid, field="bid", in_yield=in_yield)
    _check_figure(offer, field="offer", in_yield=in_yield)
    if in_yield and offer >= bid:
        raise Invalid(f"In yield, the offer ({offer:f}) must be below the bid ({bid:f}).", field="offer")
    if not in_yield and offer <= bid:
        raise Invalid(f"In price, the offer ({offer:f}) must be above the bid ({bid:f}).", field="offer")


def assess(
    pairs: Sequence[Pair],
    *,
    side: Literal["buy", "sell"],
    price: Decimal,
    in_yield: bool,
    rules: FairValueRules,
) -> FairValue:
    """Judge a trade done at `price`. `side` is that of the party who asks to cancel it."""
    _check_count(len(pairs), rules)
    _check_figure(price, field="price", in_yield=in_yield)
    for pair in pairs:
        check_pair(pair, in_yield=in_yield)

    decimals = (rules.yield_decimals if in_yield else rules.price_decimals).value
    with localcontext(_EXACT):
        discarded = _discard(pairs, in_yield) if len(pairs) >= rules.discard_from_answers.value else {}
        kept = [pair for index, pair in enumerate(pairs) if index not in discarded]
        bid = _average([pair.bid for pair in kept], decimals)
        offer = _average([pair.offer for pair in kept], decimals)
        spread = abs(offer - bid)
        margin = spread * rules.margin_percent.value / 100
        lower = _unrounded(min(bid, offer) - margin, decimals)
        upper = _unrounded(max(bid, offer) + margin, decimals)

    verdict, explanation = _judge(
        price, side=side, in_yield=in_yield, fair=Pair(bid, offer), limits=(lower, upper), rules=rules
    )
    return FairValue(
        bid=bid,
        offer=offer,
        spread=spread,
        lower=lower,
        upper=upper,
        verdict=verdict,
        discarded=discarded,
        explanation=explanation,
    )


def _check_figure(figure: Decimal, *, field: str, in_yield: bool) -> None:
    if not figure.is_finite():
        raise Invalid(f"The {field} must be a number.", field=field)
    if figure.adjusted() >= MAX_WHOLE_DIGITS or int(figure.as_tuple().exponent) < -MAX_DECIMALS:
        raise Invalid(f"The {field} has too many digits for a price or a yield.", field=field)
    if not in_yield and figure <= 0:
        raise Invalid(f"The {field} ({figure:f}) must be above zero.", field=field)


def _check_count(count: int, rules: FairValueRules) -> None:
    fewest, most = rules.min_answers, rules.max_answers
    if count < fewest.value:
        raise Invalid(
            f"A fair value needs at least {fewest.value} pairs, not {count}.", article=fewest.article
        )
    if count > most.value:
        raise Invalid(f"A fair value takes at most {most.value} pairs, not {count}.", article=most.article)


def _discard(pairs: Sequence[Pair], in_yield: bool) -> dict[int, str]:
    """The best bid and the best offer go. Of tied pairs the tighter goes, and of equal pairs the first."""
    sign = -1 if in_yield else 1
    as_prices = [Pair(sign * bid, sign * offer) for bid, offer in pairs]
    best_bid = as_prices.index(min(as_prices, key=lambda pair: (-pair.bid, pair.offer)))
    best_offer = as_prices.index(min(as_prices, key=lambda pair: (pair.offer, -pair.bid)))
    for_bid = "lowest bid yield" if in_yield else "highest bid"
    for_offer = "highest offer yield" if in_yield else "lowest offer"
    if best_bid == best_offer:
        return {best_bid: f"{for_bid} and {for_offer}"}
    return {best_bid: for_bid, best_offer: for_offer}


def _average(figures: Sequence[Decimal], decimals: int) -> Decimal:
    """Annex G says "up", but its example takes 109.4833 to 109.48: this is not a ceiling."""
    step = Decimal(1).scaleb(-decimals)
    cut = (sum(figures, Decimal(0)) / len(figures)).quantize(step / 10, ROUND_DOWN)
    # Adding zero turns -0.000 into 0.000.
    return cut.quantize(step, ROUND_HALF_UP) + 0


def _unrounded(limit: Decimal, decimals: int) -> Decimal:
    """Show a limit with the fair value's decimals, or with more where it has them."""
    padded = limit.quantize(Decimal(1).scaleb(-decimals))
    return padded if padded == limit else limit.normalize()


def _judge(
    price: Decimal,
    *,
    side: Literal["buy", "sell"],
    in_yield: bool,
    fair: Pair,
    limits: tuple[Decimal, Decimal],
    rules: FairValueRules,
) -> tuple[Verdict, str]:
    deal, quote, value = {"sell": ("sale", "bid", fair.bid), "buy": ("purchase", "offer", fair.offer)}[side]
    # A seller loses at too low a price, which is too high a yield; a buyer the other way round.
    if (side == "sell") != in_yield:
        beyond, limit_name, limit = "below", "lower", limits[0]
        past_limit, past_value = price < limit, price < value
    else:
        beyond, limit_name, limit = "above", "upper", limits[1]
        past_limit, past_value = price > limit, price > value

    trade = f"The {deal} at {'a yield of ' if in_yield else ''}{price:f}"
    the_limit = f"{beyond} the {limit_name} limit of {limit:f}"
    the_value = f"{beyond} the fair {quote} of {value:f}"
    if past_limit:
        return Verdict.CANCEL, f"{trade} is {the_limit}, so it is to be cancelled."
    if not past_value:
        return Verdict.STANDS, f"{trade} is not {the_value}, so it stands."
    between = f"{trade} is {the_value} but not {the_limit}"
    if rules.discretion.value:
        return Verdict.DISCRETION, f"{between}, so the operator may cancel it or let it stand."
    return Verdict.STANDS, f"{between}, so it stands."
