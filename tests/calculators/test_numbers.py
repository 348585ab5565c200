from decimal import Decimal

import pytest

from apps.core.errors import Invalid
from apps.core.tables import Column, parse_decimal, read_table


@pytest.mark.parametrize(
    ("value", "spellings"),
    [
        ("99.5", ["99.50", "99,50", " +99.5\xa0", "'99.5", "9.95E+01", "99,5 %", "９９．５"]),
        ("-0.515", ["-0.515", "\u22120,515", "\u20130.515%", "-.515", "(0.515)", "(0.515%)", "0,515-"]),
        ("1234.5", ["1,234.5", "1.234,5", "1 234,5", "1\u202f234,50", "1'234.5", "1234,500"]),
        ("5000000", ["5000000", "5,000,000", "5.000.000", "5\xa0000\xa0000"]),
    ],
)
def test_a_number_reads_the_same_however_it_is_spelled(value, spellings):
    assert {parse_decimal(text) for text in spellings} == {Decimal(value)}


@pytest.mark.parametrize(
    "text",
    [
        "",
        "-",
        ".",
        "NaN",
        "inf",
        "1_000",
        "1,23,4",
        "1.2.3",
        "99 50",
        "99-16",
        "99²",
        "(-1)",
        "1e999",
        "9" * 61,
    ],
)
def test_anything_else_is_not_a_number(text):
    with pytest.raises(Invalid, match="is not a number"):
        parse_decimal(text)


def first_figure(*cells, small):
    rows = read_table("\n".join(["sep=;", "x", *cells]).encode(), [Column("x", "decimal", small=small)])
    return rows[0].decimal("x")


@pytest.mark.parametrize(
    ("other", "small", "value"),
    [("2,5", False, "2.515"), ("2.5", False, "2515"), ("2,5", True, "2.515"), ("2,490", True, "2.515")],
)
def test_the_file_or_the_column_settles_a_mark_before_three_digits(other, small, value):
    assert first_figure("2,515", other, small=small) == Decimal(value)


@pytest.mark.parametrize(("others", "small"), [(["2,490"], False), (["2.5", "2,5"], False), (["2.5"], True)])
def test_a_mark_that_nothing_settles_is_refused(others, small):
    with pytest.raises(Invalid, match=r"row 3: The x '2,515' could be 2\.515 or 2515"):
        first_figure("2,515", *others, small=small)
