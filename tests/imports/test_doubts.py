"""Files that could be misread without a word."""

from decimal import Decimal

import pytest
from stdnum.isin import calc_check_digit

from apps.imports import work
from apps.instruments.models import Bond
from apps.sandbox.demo import cast
from tests.imports.desk import Upload
from tests.world import BILL, BOND

A, B = (cast.Bond(number, "OAT", None, 0, 1, "").isin for number in (71, 72))


def prices(world, file, **options):
    return Upload(world, file, kind="reference_prices", **options)


def days(source):
    return [row.reading[:10] for row in source.rows()]


@pytest.mark.parametrize(("kind", "heading"), [("reference_prices", "Cours"), ("thresholds", "Pre LIS")])
@pytest.mark.parametrize("day", ["16/02/2026", "20260216"])
def test_dates_under_an_unknown_heading_are_not_taken_for_today(world, kind, heading, day):
    source = Upload(world, f"ISIN;Séance;{heading}\n{BOND};{day};99", kind=kind)
    assert source.causes("'Séance' (column 2) could be") == {"'Séance' (column 2) could be": 1}
    assert days(source.remap(**{"defaults.day": "2026-02-20"})) == ["2026-02-20"]
    assert days(source.remap(**{"columns.day": 2})) == ["2026-02-16"]


def test_a_maturity_or_a_volume_beside_a_price_is_not_its_date(world):
    assert days(prices(world, f"isin,maturity,volume,price\n{BOND},2036-05-25,45000,99")) == ["2026-03-02"]


def test_an_empty_date_among_dated_prices_is_not_today(world):
    source = prices(world, f"isin,date,price\n{BOND},2026-02-16,99\n{BOND},,98")
    assert (days(source), source.causes("no date")) == (["2026-02-16", ""], {"no date": 1})


def test_a_price_may_have_a_time_of_day_unless_its_zone_could_move_the_date(world):
    stamps = ("16/02/2026 17:30", "2026-02-17T17:30:00+01:00", "18/02/2026 5:30 PM", "2026-02-19T23:00:00Z")
    source = prices(world, "\n".join(["isin,timestamp,price", *(f"{BOND},{one},99" for one in stamps)]))
    assert days(source) == ["2026-02-16", "2026-02-17", "2026-02-18", ""]


@pytest.mark.parametrize(
    "row", [f"{BOND},0.9954", f"{BOND},9954", f"{BOND},3.4", f"{BILL},-0.25"], ids=lambda row: row[13:]
)
def test_a_feed_in_the_wrong_unit_waits_for_staff(world, row):
    before = world.instrument(row[:12])["reference_price"]
    source = prices(world, f"isin,reference price\n{row}", apply_if_clean="true")
    assert (source.record["state"], world.instrument(row[:12])["reference_price"]) == ("previewed", before)
    assert "is far from its reference" in source.rows()[0].reason
    source.apply()
    assert Decimal(world.instrument(row[:12])["reference_price"]) == Decimal(row[13:])


def test_a_price_that_moves_far_in_two_batches_is_applied_as_previewed(world, monkeypatch):
    monkeypatch.setattr(work, "BATCH", 1)
    Upload(world, f"isin,name\n{A},OAT 2% 25 May 2040").apply()
    prices(world, f"isin,date,price\n{A},2026-02-16,99\n{A},2026-02-17,60").apply()
    assert world.instrument(A)["reference_price"] == "60.00"


@pytest.mark.parametrize(
    ("heading", "cells", "doubt"),
    [
        ("coupon,price", "99.5,100", "unusually high"),
        ("coupon,price", "2.5,0.995", "unusual price"),
        ("coupon,price", "0.025,99", "write them in percent"),
        ("Cedola semestrale,price", "1.25,99", "is read as a year's"),
    ],
)
def test_a_doubtful_bond_is_marked(world, heading, cells, doubt):
    source = Upload(world, f"isin,class,maturity,{heading}\n{A},OAT,2040-05-25,{cells}")
    (row,) = source.remap(**{"columns.coupon": 4}).rows("new")
    assert row.reason.startswith("Check: ")
    assert doubt in row.reason


def test_a_doubt_far_down_a_file_shows_on_the_page(world):
    isins = [cast.Bond(number, "OAT", None, 0, 1, "").isin for number in range(100, 130)]
    rows = [*(f"{isin},OAT 2% 25 May 2040,99" for isin in isins), f"{A},OAT 2% 25 May 2040,0.99"]
    source = Upload(world, "\n".join(["isin,name,price", *rows]))
    browser = world.browser("operations")
    page = browser.get(f"/staff/imports/{source.id}/")
    assert all(text in page.text for text in ("One row needs a check", "0.99 is an unusual price"))
    listed = browser.get(page.context["to_check_url"]).text
    assert (A in listed, isins[0] in listed) == (True, False)


def test_a_covered_bonds_country_does_not_make_it_the_states(world):
    source = Upload(world, f"isin,name,country\n{A},Zinnia 3% 25 May 2037,France", "EBM")
    source.remap(**{"defaults.class": "COVERED"})
    assert source.causes("Map a column to the issuer") == {"Map a column to the issuer": 1}
    source.remap(**{"defaults.issuer": "Zinnia Bank"}).apply()
    assert (world.instrument(A, "EBM")["class"], Bond.objects.get(isin=A).issuer) == ("COVERED", "ZINNIABANK")


def test_a_class_cell_is_not_overruled_in_silence(world):
    file = f"isin,name,country,class\n{A},X 3% 25 May 2037,France,Corporate\n{B},Y 3% 25 May 2037,France,Bond"
    corporate, plain = Upload(world, file, "EBM").rows("new")
    assert "Check: The row gives the class “Corporate”, and the bond’s is GOV." in corporate.reason
    assert "Check" not in plain.reason
    (listed,) = Upload(world, f"isin,class\n{BOND},BTAN").rows("unchanged")
    assert listed.reason == "A file cannot change its class to BTAN."


def test_italys_bonds_pay_half_yearly_unless_the_file_says_otherwise(world):
    btp, yearly, bank = (f"IT00TEST00{n}{calc_check_digit(f'IT00TEST00{n}')}" for n in (1, 2, 3))
    rows = (f"{btp},Italia,GOV,", f"{yearly},Italia,GOV,1", f"{bank},Banca,COVERED,", f"{A},France,GOV,")
    file = "\n".join(
        ["coupon,maturity,isin,issuer,class,frequency", *(f"3,2037-05-01,{row}" for row in rows)]
    )
    Upload(world, file, "EBM").apply()
    assert [Bond.objects.get(isin=isin).coupons_a_year for isin in (btp, yearly, bank, A)] == [2, 1, 1, 1]
    assert Upload(world, file, "EBM").counts == {"unchanged": 4}


def test_the_preview_shows_the_start_date_and_the_scaled_amount(world):
    (row,) = Upload(
        world, f"isin;nom;jouissance;Encours (M€)\n{A};OAT 2% 25 May 2040;25/05/24;1 500,5"
    ).rows()
    assert row.reading == "OAT · EUR · 2.00% · from 2024-05-25 · 2040-05-25 · 1,500,500,000 outstanding"


def test_a_stray_byte_in_utf8_spoils_only_its_own_row(world):
    file = f"isin,name\n{A},OAT échéance 2% 25 May 2040\n{B},OAT ~ 2% 25 May 2041".encode().replace(
        b"~", b"\xe9"
    )
    source = Upload(world, file)
    assert [row.name for row in source.rows("new")] == ["OAT échéance 2% 25 May 2040"]
    assert source.causes("unreadable character") == {"unreadable character": 1}
