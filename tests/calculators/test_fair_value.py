from decimal import Decimal, localcontext
from itertools import permutations

import msgspec
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from apps.cancellations.fair_value import Pair, assess, check_pair
from apps.core.errors import Invalid
from apps.markets.rulebook import Rule, shipped

RULES = {market: shipped(market).fair_value for market in ("FR", "EBM")}

# Annex G's example: fair value 108.22/109.48, limits 107.59/110.11.
EXAMPLE = "108.60/109.60 108.50/109.65 107.90/109.50 108.25/109.30 108.30/109.20"
# Fair value 2.520/2.480, so the limits are 0.020 further out: 2.540 and 2.460.
YIELDS = "2.510/2.480 2.520/2.470 2.530/2.490"
# Fair value -0.500/-0.540, limits -0.480 and -0.560.
NEGATIVE_YIELDS = "-0.490/-0.530 -0.500/-0.540 -0.510/-0.550"


def pairs(poll):
    return [Pair(*map(Decimal, pair.split("/"))) for pair in poll.split()]


def judge(poll, side="sell", price="100", *, market="FR", in_yield=False, **changes):
    changed = {name: Rule(value=value, article="X 1") for name, value in changes.items()}
    rules = msgspec.structs.replace(RULES[market], **changed)
    return assess(pairs(poll), side=side, price=Decimal(price), in_yield=in_yield, rules=rules)


def test_the_example_of_annex_g():
    result = judge(EXAMPLE, "sell", "107.15")
    assert result.as_json() == {
        "bid": "108.22",
        "offer": "109.48",
        "spread": "1.26",
        "lower": "107.59",
        "upper": "110.11",
        "verdict": "cancel",
    }
    assert result.discarded == {0: "highest bid", 4: "lowest offer"}
    assert "107.15 is below the lower limit of 107.59" in result.explanation


@pytest.mark.parametrize(
    ("poll", "side", "beyond", "on_limit", "inside_limit", "off_value", "on_value", "in_profit"),
    [
        (EXAMPLE, "sell", "107.589", "107.59", "107.591", "108.219", "108.22", "120"),
        (EXAMPLE, "buy", "110.111", "110.11", "110.109", "109.481", "109.48", "90"),
        (YIELDS, "sell", "2.541", "2.540", "2.539", "2.521", "2.520", "1"),
        (YIELDS, "buy", "2.459", "2.460", "2.461", "2.479", "2.480", "4"),
        (NEGATIVE_YIELDS, "sell", "-0.479", "-0.480", "-0.481", "-0.499", "-0.500", "-1"),
        (NEGATIVE_YIELDS, "buy", "-0.561", "-0.560", "-0.559", "-0.541", "-0.540", "0"),
    ],
)
@pytest.mark.parametrize(("discretion", "between"), [(True, "discretion"), (False, "stands")])
def test_only_a_loss_beyond_the_limit_cancels(
    poll, side, beyond, on_limit, inside_limit, off_value, on_value, in_profit, discretion, between
):
    verdicts = [
        judge(poll, side, price, in_yield=poll != EXAMPLE, discretion=discretion).verdict
        for price in (beyond, on_limit, inside_limit, off_value, on_value, in_profit)
    ]
    assert verdicts == ["cancel", between, between, between, "stands", "stands"]


@pytest.mark.parametrize(
    ("market", "count", "discarded"), [("FR", 3, 0), ("FR", 4, 2), ("FR", 5, 2), ("EBM", 3, 2), ("EBM", 5, 2)]
)
def test_of_three_answers_only_ebm_discards(market, count, discarded):
    assert len(judge(" ".join(EXAMPLE.split()[:count]), market=market).discarded) == discarded


@pytest.mark.parametrize(("market", "article"), [("FR", "FR Annex G"), ("EBM", "EBM 4.10.2")])
@pytest.mark.parametrize(("count", "cause"), [(0, "at least 3"), (2, "at least 3"), (6, "at most 5")])
def test_a_poll_has_three_to_five_answers(market, article, count, cause):
    with pytest.raises(Invalid, match=cause) as refusal:
        judge("99/100 " * count, market=market)
    assert refusal.value.article == article


@pytest.mark.parametrize(
    ("poll", "gone"),
    [
        pytest.param("99.5/99.8 99.5/99.7 99.3/99.6 99.4/99.9", "99.5/99.7 99.3/99.6", id="tied bids"),
        pytest.param("99.2/99.6 99.3/99.6 99.5/99.8 99.4/99.9", "99.3/99.6 99.5/99.8", id="tied offers"),
        pytest.param("99.5/99.8 99.5/99.8 99.3/99.6 99.3/99.6", "99.5/99.8 99.3/99.6", id="equal pairs"),
        pytest.param("99.5/99.6 99.5/99.7 99.4/99.6 99.3/99.9", "99.5/99.6", id="one holds both"),
        pytest.param("99.5/99.6 99.5/99.6 99.4/99.7 99.3/99.9", "99.5/99.6", id="two hold both"),
    ],
)
def test_a_tie_discards_the_tighter_pair_and_only_one(poll, gone):
    for order in map(" ".join, permutations(poll.split())):
        assert sorted(pairs(order)[index] for index in judge(order).discarded) == sorted(pairs(gone))


def test_in_yield_the_lowest_bid_and_the_highest_offer_go():
    result = judge("2.51/2.47 2.51/2.48 2.53/2.49 2.52/2.46", in_yield=True)
    assert result.discarded == {1: "lowest bid yield", 2: "highest offer yield"}


@pytest.mark.parametrize(
    ("bid", "fair"), [("99.0049", "99.00"), ("99.005", "99.01"), ("99.0051", "99.01"), ("99.025", "99.03")]
)
def test_an_average_price_is_cut_then_rounded_half_up(bid, fair):
    assert judge(f"{bid}/100 " * 3).as_json()["bid"] == fair


@pytest.mark.parametrize(
    ("bid", "fair"),
    [
        ("2.00049", "2.000"),
        ("2.0005", "2.001"),
        ("-0.50049", "-0.500"),
        ("-0.5005", "-0.501"),
        ("-0.0004", "0.000"),
    ],
)
def test_an_average_yield_has_three_decimals_and_halves_go_away_from_zero(bid, fair):
    assert judge(f"{bid}/-1 " * 3, in_yield=True).as_json()["bid"] == fair


def test_the_limits_are_not_rounded():
    poll = "99.35/99.70 " * 3
    assert judge(poll).as_json()["lower"] == "99.175"
    assert judge(poll, "sell", "99.175").verdict == "discretion"
    assert judge(poll, "sell", "99.174").verdict == "cancel"


def test_round_limits_keep_their_decimals():
    figures = judge("95/105 " * 3).as_json()
    assert (figures["lower"], figures["upper"]) == ("90.00", "110.00")


def test_the_margin_and_the_decimals_come_from_the_rulebook():
    figures = judge(EXAMPLE, margin_percent=100, price_decimals=1).as_json()
    assert list(figures.values())[:5] == ["108.2", "109.5", "1.3", "106.9", "110.8"]


def test_the_callers_decimal_context_changes_nothing():
    with localcontext(prec=3):
        assert judge(EXAMPLE).as_json()["upper"] == "110.11"


@pytest.mark.parametrize(
    ("pair", "in_yield", "field"),
    [
        ("99.51/99.50", False, "offer"),
        ("99.50/99.50", False, "offer"),
        ("0/99.50", False, "bid"),
        ("-2/-1", False, "bid"),
        ("99/0", False, "offer"),
        ("2.500/2.501", True, "offer"),
        ("2.500/2.500", True, "offer"),
        ("NaN/1", True, "bid"),
        ("1/Infinity", False, "offer"),
        ("1/1E+99", False, "offer"),
        ("1E-99/1", False, "bid"),
    ],
)
def test_a_pair_must_be_a_two_way_quote(pair, in_yield, field):
    with pytest.raises(Invalid) as refusal:
        check_pair(*pairs(pair), in_yield=in_yield)
    assert refusal.value.field == field


def test_a_yield_may_be_zero_but_a_price_may_not():
    assert judge("0/-0.01 " * 3, price="0", in_yield=True).verdict == "stands"
    with pytest.raises(Invalid, match="above zero"):
        judge(EXAMPLE, price="0")


# Few distinct values, in thousandths, so that ties are common.
quotes = st.tuples(st.integers(99_000, 99_008), st.integers(1, 6)).map(lambda q: (q[0], q[0] + q[1]))


@settings(derandomize=True, max_examples=200, deadline=None, database=None)
@given(
    poll=st.lists(quotes, min_size=3, max_size=5),
    price=st.integers(98_985, 99_025),
    side=st.sampled_from(["buy", "sell"]),
    market=st.sampled_from(list(RULES)),
    data=st.data(),
)
def test_any_order_and_the_mirror_in_yield_agree_with_whole_number_arithmetic(
    poll, price, side, market, data
):
    kept = list(poll)
    if len(poll) > 3 or market == "EBM":
        by_tightness = sorted(poll, key=lambda quote: quote[1] - quote[0])
        for quote in {max(by_tightness, key=lambda q: q[0]), min(by_tightness, key=lambda q: q[1])}:
            kept.remove(quote)
    bid, offer = ((sum(column) // len(kept) + 5) // 10 * 10 for column in zip(*kept, strict=True))
    loss = bid - price if side == "sell" else price - offer
    verdict = (
        "cancel" if 2 * loss > offer - bid else "discretion" if loss > 0 and market == "FR" else "stands"
    )

    shuffled = data.draw(st.permutations(poll))
    for unit in (Decimal("0.001"), Decimal("-0.0001")):
        text = " ".join(f"{quote[0] * unit}/{quote[1] * unit}" for quote in shuffled)
        result = judge(text, side, price * unit, market=market, in_yield=unit < 0)
        assert (result.bid, result.offer, result.verdict) == (bid * unit, offer * unit, verdict)
