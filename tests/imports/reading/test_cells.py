from datetime import date
from decimal import Decimal

import pytest

from tests.calculators.test_workbook import book, saved
from tests.imports.reading.files import OAT, OLO, column, read


@pytest.mark.parametrize(
    ("field", "cell", "value"),
    [
        ("currency", "€", "EUR"),
        ("currency", "dkk", "DKK"),
        ("coupon", "Zero coupon", 0),
        ("coupon", "2,125 %", Decimal("2.125")),
        ("coupon", "4⅛", Decimal("4.125")),
        ("frequency", "Semi-Annual", 2),
        ("frequency", "None", None),
        ("frequency", "0", None),
        ("category", "LIQUID", "liquid"),
        ("benchmark_years", "10Y", 10),
        ("settlement_days", "T+0", 0),
        ("tick", "1/256", Decimal("0.00390625")),
        ("price", "99-16", Decimal("99.5")),
        ("price", "$99.875", Decimal("99.875")),
        ("price", "99-16+", Decimal("99.515625")),
        ("maturity", "25/02/21", date(2021, 2, 25)),
        ("maturity", "25/02/20", date(2120, 2, 25)),
        ("issue_date", "25/04/98", date(1998, 4, 25)),
        ("outstanding", "€2.5bn", 2_500_000_000),
        ("outstanding", "24 030 000,50 EUR", 24_030_000),
    ],
)
def test_a_cell_is_typed(field, cell, value):
    (entry,) = column(field, cell)
    assert (entry.values.get(field), entry.faults) == (value, [])


@pytest.mark.parametrize(
    ("heading", "amount"),
    [
        ("Outstanding (millions)", 1_500_000),
        ("Encours M€", 1_500_000),
        ("outstanding_eur_bn", 1_500_000_000),
        ("Outstanding (EURm)", 1_500_000),
        ("Outstanding ('000)", 1_500),
        ("Outstanding x 1.000.000", 1_500_000),
        ("Outstanding (mil)", None),
        ("Outstanding", None),
    ],
)
def test_an_amount_is_scaled_by_its_heading_or_refused(heading, amount):
    (entry,) = column(heading, "1.5", mapping={"isin": 0, "outstanding": 1})
    assert (entry.values.get("outstanding"), bool(entry.faults)) == (amount, amount is None)


@pytest.mark.parametrize("top", ["In EUR millions\nisin,outstanding", "isin,outstanding\n,(M€)"])
def test_a_unit_outside_the_heading_is_not_ignored(top):
    entry = read(f"{top}\n{OAT},24030")[-1]
    assert "outstanding" not in entry.values
    assert "names a unit" in entry.faults[0]


def test_thousands_separators_do_not_decide_a_coupon():
    (entry,) = read(f"isin;coupon;outstanding\n{OAT};2,125;24,030,000,000.00")
    assert (entry.values["coupon"], entry.values["outstanding"]) == (Decimal("2.125"), 24_030_000_000)


@pytest.mark.parametrize(
    ("cells", "noted"),
    [(["3.88", "3.875", "4.12", "4.1"], [1, 0, 1, 0]), (["0.025", "0"], [1, 0]), (["0.025", "2.5"], [0, 0])],
)
def test_a_suspect_coupon_is_noted(cells, noted):
    assert [len(entry.notes) for entry in column("coupon", *cells)] == noted


@pytest.mark.parametrize(
    ("heading", "cell", "isin"),
    [
        ("isin", "91282CFE6", "US91282CFE66"),
        ("cusip", OAT.lower(), OAT),
        ("Code", "91282CFE6", "US91282CFE66"),
        ("cusip", "37833100", "US0378331005"),
    ],
)
def test_either_code_is_read_in_either_column(heading, cell, isin):
    assert read(f"{heading}\n{cell}", mapping={heading.replace("Code", "isin"): 0})[0].values["isin"] == isin


@pytest.mark.parametrize(
    ("cell", "cause"), [("9.12828E+17", "scientific notation"), ("91282CFE7", "check digit")]
)
def test_a_bad_code_is_kept_beside_its_fault(cell, cause):
    (entry,) = read(f"cusip,coupon\n{cell},2")
    assert entry.values == {"code": cell, "coupon": 2}
    assert cause in entry.faults[0]


def test_a_workbook_cusip_turned_into_a_number_is_refused():
    assert "scientific" in read(saved(book([["cusip"], [9.12828e17]])))[0].faults[0]


def test_a_bad_row_does_not_refuse_the_file():
    rows = [
        f'"Total\nSA",{OAT},2',
        f"A,{OAT},2,5",
        f"B,{OLO},two",
        "name,isin,coupon",
        "Total,,7",
        f"C,{OLO},3",
    ]
    found = read("name,isin,coupon\n" + "\n".join(rows))
    assert [(entry.number, len(entry.faults)) for entry in found] == [(2, 0), (3, 1), (4, 1), (6, 1), (7, 0)]
    assert found[1].values == {"isin": OAT}
    assert found[2].faults == ["The coupon 'two' is not a number."]


def test_an_empty_mapping_gives_a_fault_for_each_row():
    (entry,) = column("coupon", "2", mapping={})
    assert (entry.values, entry.faults) == ({}, ["No column is mapped to the ISIN or the CUSIP. Choose one."])


@pytest.mark.parametrize(
    ("kind", "heading", "cell", "fault"),
    [
        ("reference_prices", "price", "", "The row gives no reference price, price or yield"),
        ("index_ratios", "ratio", "1.002", "No column is mapped to the date"),
        ("coupon_fixings", "day", "2026-01-25", "No column is mapped to the rate"),
        ("thresholds", "liquid", "maybe", "The liquidity 'maybe' is not understood"),
    ],
)
def test_each_kind_needs_its_figures(kind, heading, cell, fault):
    (found,) = column(heading, cell, kind=kind)[0].faults
    assert found.startswith(fault)


def test_progress_rises_to_one():
    seen = []
    column("coupon", *["2"] * 2500, progress=seen.append)
    assert seen == sorted(seen)
    assert 0 < seen[0] < seen[-1] == 1


def test_garbled_accents_are_a_fault():
    (entry,) = column("name", "OAT échéance".encode().decode("cp1252"))
    assert "garbled" in entry.faults[0]
