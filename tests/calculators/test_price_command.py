import csv
import json
import subprocess
import sys
from decimal import Decimal

import pytest

from tests.shared_files import SHARED, needs_shared

HEADER = "class,coupon,maturity,settle,price,yield\n"
BONDS = HEADER + "OAT,4,2028-05-25,2026-05-25,100,\nUSB,,2026-08-23,2026-05-25,,3\n"
FIGURES = [
    {"price": "100.0000000000", "yield": "4.0000000000", "accrued": "0.0000000000"},
    {"price": "99.2500000000", "yield": "3.0000000000", "accrued": "0.0000000000"},
]


def price(options="", file="-", stdin="", python=()):
    command = [sys.executable, *python, "-m", "mtsoffice", "price", *options.split(), str(file)]
    return subprocess.run(command, input=stdin, capture_output=True, encoding="utf-8", timeout=60)


@needs_shared
def test_every_published_figure_is_reproduced():
    file = SHARED / "cases" / "prices.csv"
    cases = list(csv.DictReader(file.read_text().splitlines()))
    assert cases
    for case, figures in zip(cases, json.loads(price("--json", file).stdout), strict=True):
        error = Decimal(figures["yield"]) - Decimal(case["published_yield"])
        assert abs(error) * 100 <= Decimal(case["tolerance_bp"]), case
        if published := case["published_accrued"]:
            decimals = len(published.partition(".")[2]) or 6
            assert abs(Decimal(figures["accrued"]) - Decimal(published)) <= Decimal("0.5").scaleb(
                -decimals
            ), case


def test_json_is_a_list_of_strings_in_row_order():
    assert json.loads(price("--json", stdin=BONDS).stdout) == FIGURES


def test_the_table_shows_the_dates_as_they_were_read():
    assert price(stdin=BONDS).stdout.splitlines() == [
        "Row  Class  Coupon    Maturity      Settle       Price     Yield   Accrued",
        "  2    OAT       4  2028-05-25  2026-05-25  100.000000  4.000000  0.000000",
        "  3    USB          2026-08-23  2026-05-25   99.250000  3.000000  0.000000",
    ]


def test_a_french_desks_file_gives_the_same_figures(tmp_path):
    file = tmp_path / "lignes.csv"
    text = "Classe;Coupon;Échéance;Règlement;Prix;Rendement\noat;4,00 %;25/05/28;25 mai 2026;100,000;\n"
    file.write_bytes(f"{text}USB;-;23 août 2026;25/05/2026;;3,000\n".encode("cp1252"))
    assert json.loads(price("--json", file).stdout) == FIGURES


def test_a_two_digit_maturity_lies_ahead_of_settlement():
    assert "2071-06-22" in price(stdin=HEADER + "OLO,0.65,22/06/71,20/05/25,34.17,").stdout


def test_the_dates_option_settles_an_ambiguous_file():
    done = price("--dates month-first", stdin=HEADER + "OAT,4,01/02/2030,03/04/2026,99,")
    assert "2030-01-02  2026-03-04" in done.stdout


def test_a_row_may_set_its_own_frequency_and_first_coupon():
    bonds = "class,coupon,maturity,settle,price,issue_date,first_coupon,frequency\n"
    done = price("--json", stdin=bonds + "GOV,4,2030-07-01,2026-07-01,99,2026-06-01,2027-01-01,2")
    # 30 days of a half-year of 181, unpaid because the first coupon is long.
    assert json.loads(done.stdout)[0]["accrued"] == f"{2 * 30 / 181:.10f}"


@pytest.mark.parametrize(
    ("bonds", "message"),
    [
        (HEADER, "standard input: There are no bonds"),
        (BONDS + "OAT,4,2028-05-25,2026-05-25,100,4", "standard input, row 4: The row has both"),
        (BONDS + "OAT,4,2028-05-25,2026-05-25,,", "row 4: The row has neither"),
        (BONDS + "BTF,4,2026-08-23,2026-05-25,99,", "row 4: Class BTF pays no coupon"),
        (
            BONDS + "OAT,4,25/05/25,25/05/26,99,",
            "row 4: Settlement (2026-05-25) must be before maturity (2025",
        ),
        (BONDS + "OAT,4,01/02/2030,2026-05-25,99,", "add --dates day-first|month-first"),
        ("class,coupon,maturity,settle,price,freq\nGOV,4,2028-05-25,2026-05-25,99,5", "1, 2, 4 or 12"),
        ("class,coupon,maturity,settle,price,freq\nGOV,4,2028-05-25,2026-05-25,99,2.5", "whole number"),
    ],
)
def test_a_refusal_is_one_line_on_standard_error(bonds, message):
    done = price(stdin=bonds)
    assert (done.returncode, done.stdout) == (1, "")
    [line] = done.stderr.splitlines()
    assert message in line


def test_the_calculator_runs_without_django():
    done = price(stdin=BONDS, python=["-X", "importtime"])
    assert done.returncode == 0
    assert " django" not in done.stderr
