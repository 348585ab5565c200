from datetime import date
from decimal import Decimal

import pytest

from apps.core.errors import Invalid
from apps.core.tables import export
from apps.imports.reading import FIELDS
from tests.calculators.test_workbook import book, saved
from tests.imports.reading.files import OAT, OLO, guessed, read, surveyed


@pytest.mark.parametrize("kind", FIELDS)
@pytest.mark.parametrize("spelling", ["name", "label"])
def test_a_field_is_known_by_its_name_and_its_label(kind, spelling):
    headings = {field.name: getattr(field, spelling) for field in FIELDS[kind]}
    if headings.get("min_size") == "min_size":
        headings["min_size"] = "min_size_override"
    assert guessed(",".join(headings.values()), kind) == headings


@pytest.mark.parametrize(
    "header",
    [
        "Code ISIN;Taux du coupon (%);Date d’échéance;Encours (M€)",
        "isinCode;couponRate;MATURITY_DATE (dd/mm/yyyy);amountOutstanding",
        "ISIN;Couponrente;Vervaldag;Uitstaand bedrag",
        "Identifier;Kupon in %;Fälligkeit;Umlauf in Mio. EUR",
        "Fondskode;Kuponrente;Udløbsdato;Udestående (mia. kr.)",
        "Mystery;Cedola;Scadenza;Circolante",
    ],
)
def test_headings_are_known_in_six_languages_under_a_title(header):
    found = surveyed(f"Bonds\nDate;2026-01-05\n\n{header}\n{OAT};2,75;25/02/2031;1500")
    assert found.mapping == {"isin": 0, "coupon": 1, "maturity": 2, "outstanding": 3}


@pytest.mark.parametrize("write", [export.as_csv, export.as_xlsx])
def test_our_export_is_guessed_without_its_minimum_size(write):
    headings = "Bond,ISIN,Market,Class,Category,Coupon,Maturity,Currency,Issuer,Reference,Minimum size,State"
    row = ["-Test", OAT, "FR", "OAT", "Benchmark", Decimal("2.75"), date(2031, 2, 25), "EUR", "FR"]
    (entry,) = read(write(headings.split(","), [[*row, Decimal("99.125"), 5_000_000, "Active"]]))
    assert entry.values == {
        "name": "-Test",
        "isin": OAT,
        "class": "OAT",
        "category": "benchmark",
        "coupon": Decimal("2.75"),
        "maturity": date(2031, 2, 25),
        "currency": "EUR",
        "issuer": "FR",
        "issuer_country": "FR",
        "reference_price": Decimal("99.125"),
    }


def test_a_file_without_a_header_keeps_its_first_row():
    text = f"Our list\n{OAT};Bond;2,75;EUR\n{OLO};Bond;3,00;EUR"
    found = surveyed(text)
    assert found.headings == ["Column 1", "Column 2", "Column 3", "Column 4"]
    assert (found.mapping, found.samples[2]) == ({"isin": 0, "currency": 3}, ["2,75", "3,00"])
    assert [entry.number for entry in read(text)] == [2, 3]


def test_unknown_headings_are_still_a_header():
    found = surveyed(f"Lista\nTunnus\tKorko\n{OAT}\t2,75")
    assert (found.format, found.headings, found.mapping) == ("CSV", ["Tunnus", "Korko"], {"isin": 0})


def test_two_columns_that_fit_are_a_doubt():
    found = surveyed(f"isin,Price,Prix\n{OAT},99,98")
    assert "price" not in found.mapping
    assert "'Price' (column 2) or 'Prix' (column 3)" in found.doubts["price"]


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("Reference", "AB-12"),
        ("Category", "Sovereign"),
        ("Coupon (EUR)", "27.50"),
        ("Outstanding %", "12"),
        ("Maturity (years)", "5"),
        ("Line", "7"),
    ],
)
def test_a_heading_that_means_something_else_is_not_guessed(heading, cell):
    assert guessed(f"isin,{heading}\n{OAT},{cell}") == {"isin": "isin"}


def test_fitrs_headings_are_known():
    header = "Id,Lqdty,PreTradLrgInScaleThrshld,PstTradInstrmSzSpcfcThrshld"
    (entry,) = read(f"{header}\n{OAT},false,5500000,15000000", "thresholds")
    assert entry.values == {"isin": OAT, "liquid": False, "pre_trade_lis": 5.5e6, "post_trade_ssti": 15e6}


def test_the_sheet_with_the_bonds_is_chosen_and_two_alike_are_refused():
    table = [["ISIN", "Maturity"], [OAT, date(2031, 2, 25)]]
    found = surveyed(saved(book([["Name", "Issuer", "Rating"]], table)))
    assert (found.format, found.samples) == ("xlsx", [[OAT], ["2031-02-25"]])
    assert "not 'Sheet1'" in read(saved(book(table, [["ISIN"], [OLO]])))[0].notes[0]
    with pytest.raises(Invalid, match="both hold such a table"):
        surveyed(saved(book(table, table)))


@pytest.mark.parametrize(
    ("data", "cause"),
    [(b"", "empty"), (b"PK\x03\x04abc", "damaged"), (b"<html><body>", "not a FIRDS"), (b"isin", "no rows")],
)
def test_an_unreadable_file_is_refused(data, cause):
    with pytest.raises(Invalid, match=f"list: .*{cause}"):
        read(data)
