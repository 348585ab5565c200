import json
import subprocess
import sys

import pytest

from tests.shared_files import SHARED, needs_shared

POLL = "bid,offer\n99.50,99.80\n99.40,99.70\n99.30,99.60\n99.20,99.90\n"
SALE = "--market FR --side sell --price 99"


def fair_value(options, file="-", stdin="", python=()):
    command = [sys.executable, *python, "-m", "mtsoffice", "fair-value", *options.split(), str(file)]
    return subprocess.run(command, input=stdin, capture_output=True, encoding="utf-8", timeout=60)


@needs_shared
def test_every_shared_case_gives_its_answer():
    folder = SHARED / "cases" / "fair-value"
    cases = json.loads((folder / "expected.json").read_text())
    assert cases
    for case in cases:
        options = "--json --market {market} --side {side} --price {price}".format(**case)
        done = fair_value(options + " --in-yield" * case["in_yield"], folder / case["file"])
        assert (done.returncode, done.stderr) == (0, ""), case
        assert json.loads(done.stdout) == case["expect"], case


def test_the_table_shows_the_working():
    assert fair_value(SALE, stdin=POLL).stdout.splitlines()[2:] == [
        "Row    Bid  Offer",
        "  2  99.50  99.80  discarded: highest bid",
        "  3  99.40  99.70",
        "  4  99.30  99.60  discarded: lowest offer",
        "  5  99.20  99.90",
        "",
        "Fair value  99.30 / 99.80",
        "Spread      0.50",
        "Limits      99.05 to 100.05 (50% of the spread on each side)",
        "Verdict     cancel",
        "Article     FR Annex G",
        "",
        "The sale at 99 is below the lower limit of 99.05, so it is to be cancelled.",
    ]


@pytest.mark.parametrize("price", ["-0.480", "-0,480", "-0,48%", "\N{MINUS SIGN}0,48"])
def test_the_price_may_be_a_negative_yield_with_a_decimal_comma(price):
    poll = "Bid price;Bid yield;Ask yield\n" + "100,1;-0,500;-0,540\n" * 3
    done = fair_value(f"--market fr --side Sell --price {price} --in-yield --json", stdin=poll)
    assert json.loads(done.stdout)["verdict"] == "discretion"


@pytest.mark.parametrize(
    ("options", "poll", "message"),
    [
        (SALE, POLL + "99.1,n/a\n", "standard input, row 6: The offer 'n/a' is not a number."),
        (
            SALE,
            "bid,offer\n2.52,2.48\n",
            "row 2: In price, the offer (2.48) must be above the bid (2.52). For",
        ),
        (
            SALE,
            "bid,offer\n99,100\n",
            "standard input: A fair value needs at least 3 pairs, not 1. (FR Annex G)",
        ),
        ("--market FR --side sell --price abc", POLL, "--price: 'abc' is not a number."),
        ("--market FR --side sell --price -1", POLL, "--price: The price (-1) must be above zero."),
        ("--market XX --side sell --price 99", POLL, "no rulebook for market 'XX'"),
    ],
)
def test_a_refusal_is_one_line_on_standard_error(options, poll, message):
    done = fair_value(options, stdin=poll)
    assert (done.returncode, done.stdout) == (1, "")
    [line] = done.stderr.splitlines()
    assert message in line


def test_the_calculator_runs_without_django():
    done = fair_value(SALE, stdin=POLL, python=["-X", "importtime"])
    assert done.returncode == 0
    assert " django" not in done.stderr
