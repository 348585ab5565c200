from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta
from decimal import Decimal, localcontext

import pytest
import QuantLib as ql
from hypothesis import given, settings
from hypothesis import strategies as st

from apps.core.errors import Invalid
from apps.instruments import conventions
from apps.instruments.arithmetic import (
    accrued_interest,
    basis_point_value,
    cash_amount,
    cash_flows,
    from_price,
    from_yield,
)
from apps.instruments.conventions import Bond, bond_classes

day = date.fromisoformat


def bond(terms, frequency=None):
    """Class, coupon or a dash, maturity, then perhaps the issue date and the first coupon."""
    code, coupon, *dates = terms.split()
    named = dict(zip(("maturity", "issue_date", "first_coupon"), map(day, dates), strict=False))
    return Bond(
        bond_class=code, coupon=None if coupon == "-" else Decimal(coupon), frequency=frequency, **named
    )


def close(figure):
    return pytest.approx(Decimal(figure), abs=Decimal("1E-9"))


OAT = bond("OAT 4 2028-05-25")
# Terms, settlement, yield; then the accrued interest and the dirty price, written out in full.
FORMULAS = {
    "annual": ("OAT 4 2028-05-25", "2026-09-02", "3", 4 * 100 / 365, (4 + 104 / 1.03) / 1.03 ** (265 / 365)),
    "on a coupon date": ("OLO 4 2028-05-25", "2026-05-25", "3", 0, 4 / 1.03 + 104 / 1.03**2),
    "eve of a coupon": (
        "RFG 4 2027-05-25",
        "2026-05-24",
        "3",
        4 * 364 / 365,
        (4 + 104 / 1.03) / 1.03 ** (1 / 365),
    ),
    "last period": ("OAT 4 2027-05-25", "2026-09-02", "3", 4 * 100 / 365, 104 / 1.03 ** (265 / 365)),
    "leap year": ("OAT 4 2028-05-25", "2028-02-29", "3", 4 * 280 / 366, 104 / 1.03 ** (86 / 366)),
    "negative yield": ("DKB 0.25 2028-11-15", "2026-11-15", "-0.5", 0, 0.25 / 0.995 + 100.25 / 0.995**2),
    "zero yield": ("GOV 4 2028-05-25", "2026-09-02", "0", 4 * 100 / 365, 108),
    "linker, in real terms": ("OATI 1 2028-07-25", "2026-07-25", "2", 0, 1 / 1.02 + 101 / 1.02**2),
    "short first coupon": (
        "OAT 4 2027-05-25 2026-02-14",
        "2026-03-06",
        "3",
        4 * 20 / 365,
        (4 * 100 / 365 + 104 / 1.03) / 1.03 ** (80 / 365),
    ),
    "long first coupon, early": (
        "OLO 4 2028-05-25 2027-02-14 2028-05-25",
        "2027-03-06",
        "3",
        4 * 20 / 365,
        (104 + 4 * 100 / 365) / 1.03 ** (1 + 80 / 365),
    ),
    "long first coupon, late": (
        "OLO 4 2028-05-25 2027-02-14 2028-05-25",
        "2027-06-04",
        "3",
        4 * (100 / 365 + 10 / 366),
        (104 + 4 * 100 / 365) / 1.03 ** (356 / 366),
    ),
    "after a long first coupon": ("OLO 4 2027-05-25 2025-02-14 2026-05-25", "2026-05-25", "3", 0, 104 / 1.03),
    "US note": (
        "UST 4 2027-05-15",
        "2026-06-15",
        "3",
        2 * 31 / 184,
        (2 + 102 / 1.015) / 1.015 ** (153 / 184),
    ),
    "US end of month": ("UST 4 2027-06-30", "2027-01-10", "3", 2 * 10 / 181, 102 / 1.015 ** (171 / 181)),
    "strip": ("STRIP - 2036-05-25", "2026-09-02", "3", 0, 100 / 1.03 ** (9 + 265 / 365)),
    "TEC": ("TEC 4 2027-01-25", "2026-11-04", "3", 10 / 92, 101 / 1.03 ** (82 / 92 / 4)),
    "Belgian floater": (
        "BFR 4 2027-01-25",
        "2026-11-04",
        "3",
        4 * 10 / 360,
        (100 + 4 * 92 / 360) / 1.03 ** (82 / 92 / 4),
    ),
    "bill": ("BTF - 2026-09-02", "2026-05-25", "3", 0, 100 / (1 + 0.03 * 100 / 360)),
    "bill, negative": ("DKT 0 2026-09-02", "2026-05-25", "-0.5", 0, 100 / (1 - 0.005 * 100 / 360)),
    "US bill": ("USB - 2026-09-02", "2026-05-25", "3", 0, 100 * (1 - 0.03 * 100 / 360)),
}


@pytest.mark.parametrize(("terms", "settle", "rate", "accrued", "dirty"), FORMULAS.values(), ids=FORMULAS)
def test_price_and_yield_follow_the_formula_of_the_class(terms, settle, rate, accrued, dirty):
    price, _, interest = from_yield(bond(terms), day(settle), Decimal(rate))
    assert (price, interest) == (close(dirty - accrued), close(accrued))
    assert from_price(bond(terms), day(settle), Decimal(dirty - accrued)).yield_ == close(rate)


def test_a_half_yearly_euro_bond_still_yields_annually():
    price = from_yield(bond("GOV 4 2027-05-25", frequency=2), day("2026-05-25"), Decimal(3)).price
    assert price == close(2 / 1.03**0.5 + 102 / 1.03)


@pytest.mark.parametrize(
    ("terms", "frequency", "dates"),
    [
        ("UST 4 2029-02-28", None, "2028-02-29 2028-08-31 2029-02-28"),
        ("GOV 4 2029-02-28", 2, "2028-02-28 2028-08-28 2029-02-28"),
        ("UST 4 2028-08-30", None, "2028-02-29 2028-08-30"),
    ],
)
def test_only_us_notes_follow_the_end_of_the_month(terms, frequency, dates):
    flows = cash_flows(bond(terms, frequency), day("2028-01-03"))
    assert [str(flow.day) for flow in flows] == dates.split()
    assert [flow.amount for flow in flows] == [2] * (len(flows) - 1) + [102]


def test_a_strip_pays_only_its_principal():
    assert cash_flows(bond("BFS - 2036-03-28"), day("2026-01-05")) == [(day("2036-03-28"), 100)]


def test_nothing_has_accrued_on_the_day_that_interest_starts():
    assert accrued_interest(bond("OAT 4 2036-05-25 2026-02-14"), day("2026-02-14")) == 0


def test_a_basis_point_is_worth_the_slope_of_the_price():
    slope = (4 / 1.03**2 + 2 * 104 / 1.03**3) / 10_000
    assert basis_point_value(OAT, day("2026-05-25"), Decimal(3)) == close(slope)
    assert basis_point_value(bond("USB - 2026-08-23"), day("2026-05-25"), Decimal(3)) == Decimal("0.0025")


@pytest.mark.parametrize(
    ("terms", "settle", "nominal", "price", "extra", "cash"),
    [
        # 4,925,000 and 54,794.5205...
        ("OAT 4 2028-05-25", "2026-09-02", 5_000_000, "98.5", {}, "4979794.52"),
        # The interest is exactly 4,765.625.
        ("UST 2.875 2032-05-15", "2022-07-15", 1_000_000, "100", {}, "1004765.63"),
        # 1,000.004 and 0.1643...: rounding each would give 1,000.16.
        ("OAT 6 2028-05-25", "2026-05-26", 1_000, "100.0004", {}, "1000.17"),
        # 4,979,794.520547... times 1.23456.
        (
            "OATI 4 2028-05-25",
            "2026-09-02",
            5_000_000,
            "98.5",
            {"index_ratio": Decimal("1.23456")},
            "6147855.12",
        ),
        # 120/121 of the nominal: the price is not rounded on the way.
        ("BTF - 2026-09-02", "2026-05-25", 121 * 10**10, "3", {"in_yield": True}, "1200000000000.00"),
    ],
)
def test_cash_is_rounded_half_up_once(terms, settle, nominal, price, extra, cash):
    assert str(cash_amount(bond(terms), day(settle), nominal=nominal, price=Decimal(price), **extra)) == cash


@pytest.mark.parametrize(
    ("code", "nominal", "ratio", "cause"),
    [
        ("DIL", 1, None, "needs an index ratio"),
        ("DIL", 1, Decimal(0), "index ratio .* above zero"),
        ("DKB", 1, Decimal(1), "takes no index ratio"),
        ("DKB", 0, None, "nominal .* above zero"),
    ],
)
def test_cash_needs_a_nominal_and_only_a_linkers_needs_a_ratio(code, nominal, ratio, cause):
    with pytest.raises(Invalid, match=cause):
        cash_amount(
            bond(f"{code} 1 2030-11-15"),
            day("2026-01-05"),
            nominal=nominal,
            price=Decimal(99),
            index_ratio=ratio,
        )


@pytest.mark.parametrize(
    ("terms", "value", "figure", "cause"),
    [
        ("OAT 4 2026-05-25", from_price, "99", "must be before maturity"),
        ("BTF - 2026-05-24", from_price, "99", "must be before maturity"),
        ("OAT 4 2030-05-25 2026-05-26", from_price, "99", "before interest starts"),
        ("OAT 4 2030-05-25 2030-05-25", from_price, "99", "issue date .* before maturity"),
        ("OAT 4 2030-05-25 2026-01-05 2027-05-20", from_price, "99", "nearest is 2027-05-25"),
        ("OAT 4 2030-05-25 2026-01-05 2025-05-25", from_price, "99", "after the issue date"),
        ("OAT 4 9999-12-31", from_price, "99", "years 1903 to 2198"),
        ("BTF 2 2026-09-02", from_price, "99", "pays no coupon"),
        ("OAT - 2030-05-25", from_price, "99", "needs a coupon"),
        ("OAT -1 2030-05-25", from_price, "99", "from 0 to 100"),
        ("BUND 4 2030-05-25", from_price, "99", "no class 'BUND'"),
        ("OAT 4 2030-05-25", from_price, "0", "above zero"),
        ("OAT 4 2030-05-25", from_price, "NaN", "above zero"),
        ("OAT 4 2026-05-26", from_price, "50", "No yield"),
        ("OAT 4 2026-05-26", from_price, "150", "No yield"),
        ("OAT 4 2030-05-25", from_yield, "-100", "from -99%"),
        ("OAT 4 2198-05-25", from_yield, "-99", "gives no price"),
        ("USB - 2027-05-20", from_yield, "100", "gives no price"),
        ("BTF - 2028-05-14", from_yield, "-50", "gives no price"),
    ],
)
def test_impossible_input_is_refused_with_its_cause(terms, value, figure, cause):
    with pytest.raises(Invalid, match=cause):
        value(bond(terms), day("2026-05-25"), Decimal(figure))


def test_every_published_class_has_a_convention():
    published = (
        "OAT BTAN OATI TEC BTF STRIP OLO BFR BTC BFS RFG DKB DKL DIL DKT GOV SOV QUASI COVERED UST USB"
    )
    assert set(bond_classes()) == set(published.split())


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"simple"', '"magic"', "formula"),
        ("= 0", "= 1", "needs `frequency` 0"),
        ("= 0", "= 0\nlag = 2", "unknown field `lag`"),
        ('"X"', '"X", "X"', "X is listed twice"),
    ],
)
def test_a_bad_convention_is_refused_naming_the_field(old, new, cause):
    source = '[bill]\nclasses = ["X"]\nformula = "simple"\nday_count = "ACT/360"\nfrequency = 0'
    with pytest.raises(Invalid, match=cause):
        conventions.parse(source.replace(old, new))


def test_no_global_setting_or_other_thread_changes_a_result():
    def value(price):
        with localcontext(prec=3):
            return from_price(OAT, day("2026-09-02"), Decimal(price))

    expected = [from_price(OAT, day("2026-09-02"), Decimal(price)) for price in range(80, 120)]
    with ql.SavedSettings(), ThreadPoolExecutor(4) as pool:
        ql.Settings.instance().evaluationDate = ql.Date(1, 1, 2100)
        assert list(pool.map(value, range(80, 120))) == expected


@settings(derandomize=True, max_examples=200, deadline=None, database=None)
@given(
    code=st.sampled_from(sorted(bond_classes())),
    settle=st.dates(date(2000, 1, 1), date(2060, 1, 1)),
    days=st.integers(1, 50 * 365),
    age=st.none() | st.integers(0, 800),
    coupon=st.decimals(0, 10, places=3),
    rate=st.decimals(-2, 15, places=3),
)
def test_a_yield_survives_the_trip_to_price_and_back(code, settle, days, age, coupon, rate):
    convention = bond_classes()[code]
    terms = Bond(
        bond_class=code,
        maturity=settle + timedelta(days if convention.formula == "compound" else days % 364 + 1),
        coupon=coupon if convention.frequency else None,
        issue_date=None if age is None else settle - timedelta(age),
    )
    price = from_yield(terms, settle, rate).price
    assert abs(from_price(terms, settle, price).yield_ - rate) < Decimal("1E-7")
    assert from_yield(terms, settle, rate + Decimal("0.001")).price < price
