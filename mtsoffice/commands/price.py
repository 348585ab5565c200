"""`mtsoffice price`: turn prices into yields and back, with accrued interest."""

import argparse
import json
from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from typing import NamedTuple

from apps.core.errors import Invalid
from apps.core.tables import ORDERS, AmbiguousDate, Column, Row, read_table
from apps.instruments.arithmetic import Valuation, from_price, from_yield
from apps.instruments.conventions import Bond
from mtsoffice.commands.table_file import as_table, source_and_name

COLUMNS = (
    Column("class", aliases=("classe", "bond class", "instrument class")),
    Column("coupon", "decimal", ("coupon rate", "cpn"), small=True, optional=True),
    Column("maturity", "date", ("maturity date", "échéance", "date d'échéance", "maturité")),
    Column(
        "settle",
        "date",
        ("settle date", "settlement", "settlement date", "value date", "règlement", "date de règlement"),
    ),
    Column("price", "decimal", ("clean price", "px", "prix", "cours"), small=True, optional=True),
    Column("yield", "decimal", ("yld", "ytm", "yield to maturity", "rendement"), small=True, optional=True),
    Column(
        "issue_date",
        "date",
        (
            "issue",
            "issued",
            "issue dt",
            "dated date",
            "interest start",
            "date d'émission",
            "émission",
            "jouissance",
            "date de jouissance",
        ),
        optional=True,
    ),
    Column("first_coupon", "date", ("first coupon date", "premier coupon"), optional=True),
    Column("frequency", "decimal", ("coupon frequency", "freq", "fréquence"), small=True, optional=True),
)
# 71 is a bond due in 2071, but one that matured lately must not pass for a century bond.
MATURED_WITHIN_YEARS = 20


class Line(NamedTuple):
    number: int
    bond: Bond
    settle: date
    valuation: Valuation


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON instead of a table")
    parser.add_argument(
        "--dates", choices=ORDERS, help="how to read 01/02/2030, if the file does not show it"
    )
    parser.add_argument(
        "file",
        metavar="FILE",
        help="CSV or xlsx with the columns class, coupon, maturity, settle, and price or yield; "
        "optionally issue_date, first_coupon and frequency; - for standard input",
    )


def run(options: argparse.Namespace) -> None:
    source, name = source_and_name(options.file)
    rows = read_table(source, COLUMNS, name=name, date_order=options.dates)
    if not rows:
        raise Invalid(f"{name}: There are no bonds under the headings.")
    try:
        lines = [_line(row) for row in rows]
    except AmbiguousDate as error:
        raise Invalid(f"{error.message} Or add --dates {'|'.join(ORDERS)}.") from error
    print(json.dumps([_as_json(line.valuation) for line in lines]) if options.json else _report(lines))


def _line(row: Row) -> Line:
    bond_class, settle = row.text("class").upper(), row.date("settle")
    if row.has("price") and row.has("yield"):
        raise row.refusal("The row has both a price and a yield. Leave one empty.")
    if not (row.has("price") or row.has("yield")):
        raise row.refusal("The row has neither a price nor a yield. Give one, in a column with that heading.")
    given, value = ("price", from_price) if row.has("price") else ("yield", from_yield)
    figure = row.decimal(given)
    maturity = row.date("maturity", first_year=settle.year - MATURED_WITHIN_YEARS)
    coupon = row.decimal("coupon") if row.has("coupon") else None
    issue_date = row.date("issue_date") if row.has("issue_date") else None
    first_coupon = row.date("first_coupon") if row.has("first_coupon") else None
    frequency = _frequency(row)
    try:
        bond = Bond(
            bond_class=bond_class,
            maturity=maturity,
            coupon=coupon,
            issue_date=issue_date,
            first_coupon=first_coupon,
            frequency=frequency,
        )
        return Line(row.number, bond, settle, value(bond, settle, figure))
    except Invalid as error:
        raise row.refusal(error.message, field=error.field) from error


def _frequency(row: Row) -> int | None:
    if not row.has("frequency"):
        return None
    frequency = row.decimal("frequency")
    if frequency != int(frequency):
        raise row.refusal(f"The frequency ({frequency}) must be a whole number of coupons a year.")
    return int(frequency)


def _as_json(valuation: Valuation) -> dict[str, str]:
    return {
        name: f"{figure:f}" for name, figure in zip(("price", "yield", "accrued"), valuation, strict=True)
    }


def _report(lines: list[Line]) -> str:
    """The dates are shown as they were read, so that the user can check them."""
    table = [("Row", "Class", "Coupon", "Maturity", "Settle", "Price", "Yield", "Accrued")]
    for number, bond, settle, valuation in lines:
        coupon = "" if bond.coupon is None else f"{bond.coupon.normalize():f}"
        price, yield_, accrued = (
            f"{figure.quantize(Decimal('1E-6'), ROUND_HALF_UP):zf}" for figure in valuation
        )
        table.append(
            (str(number), bond.bond_class, coupon, str(bond.maturity), str(settle), price, yield_, accrued)
        )
    return as_table(table)
