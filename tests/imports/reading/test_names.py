from datetime import date
from decimal import Decimal

import pytest

from tests.imports.reading.files import OAT, column, read


@pytest.mark.parametrize(
    ("name", "coupon", "maturity"),
    [
        ("OAT 2.50 % 24 SEPTEMBER 2027", "2.5", "2027-09-24"),
        ("Green OAT 1,75 % 25 juin 2039", "1.75", "2039-06-25"),
        ("OAT 4% 1er février 2039", "4", "2039-02-01"),
        ("OLO 91 3% 22/06/2031", "3", "2031-06-22"),
        ("OLO 91 22/06/2031", None, "2031-06-22"),
        ("FRTR 2 1/2 05/25/30", "2.5", "2030-05-25"),
        ("FRTR 1/2 05/25/72", "0.5", "2072-05-25"),
        ("T 4⅛ 11/15/32", "4.125", "2032-11-15"),
        ("T 4 May 15, 2030", "4", "2030-05-15"),
        ("CAFFIL0.01%18MAR31", "0.01", "2031-03-18"),
        ("BTF 18 March 2026", None, "2026-03-18"),
        ("BTF 4 March 2026", None, "2026-03-04"),
        ("OAT zero coupon 28 March 2028", "0", "2028-03-28"),
        ("OAT 2.75% 2031", "2.75", None),
        ("OAT 2.5% May 2030", "2.5", None),
        ("UKT 4 Mar 2031", None, None),
        ("T 2 1/2 May 30", None, None),
        ("OAT 3% 25/05/2020 25/05/2030", "3", None),
        ("FRN Euribor + 0.5% 25/05/2030", None, "2030-05-25"),
    ],
)
def test_a_name_gives_only_what_it_states(name, coupon, maturity):
    (entry,) = column("name", name)
    assert entry.values.get("coupon") == (coupon and Decimal(coupon))
    assert entry.values.get("maturity") == (maturity and date.fromisoformat(maturity))
    assert entry.faults == entry.notes == []


@pytest.mark.parametrize(
    ("other", "order", "maturity"),
    [
        ("T 4", None, None),
        ("T 4", "day-first", date(2030, 6, 5)),
        ("T 4 11/15/32", None, date(2030, 5, 6)),
        ("T 4 11/15/32", "day-first", None),
    ],
)
def test_a_date_that_reads_two_ways_must_be_settled(other, order, maturity):
    entry = column("name", "T 3 05/06/30", other, date_order=order)[0]
    assert entry.values.get("maturity") == maturity
    assert ["reads two ways" in fault for fault in entry.faults] == ([] if maturity else [True])


def test_a_cell_wins_over_a_name_that_contradicts_it():
    (entry,) = read(f"isin,name,coupon,maturity\n{OAT},OAT 3% 25 May 2030,1.5,2031-05-25")
    assert (entry.values["coupon"], entry.values["maturity"].year, len(entry.notes)) == (1.5, 2031, 2)


@pytest.mark.parametrize(
    ("name", "nature"),
    [
        ("OAT€i 0.10% 25 July 2031", "linker"),
        ("OATi 0.10%", "linker"),
        ("OAT TEC10", "floater"),
        ("Certificat zéro coupon 25 avril 2030", "strip"),
        ("CMB", "bill"),
        ("OAT zero coupon 28 March 2028", None),
        ("Billiton Technology 2%", None),
    ],
)
def test_the_nature_is_named(name, nature):
    assert column("name", name)[0].values.get("nature") == nature


@pytest.mark.parametrize(
    ("issuer", "country"),
    [
        ("République française", "FR"),
        ("Koninkrijk der Nederlanden", "NL"),
        ("Bundesrepublik Deutschland", "DE"),
        ("Kongeriget Danmark", "DK"),
        ("Suomen tasavalta", "FI"),
        ("Reino de España", "ES"),
        ("Belgium, Kingdom of", "BE"),
        ("United Kingdom", "GB"),
        ("be", "BE"),
        ("FRA", "FR"),
        ("Banque de France", None),
        ("Electricite de France", None),
        ("Bank of Ireland", None),
        ("State Bank of India", None),
        ("European Union", None),
        ("EU", None),
    ],
)
def test_only_a_state_has_a_country(issuer, country):
    assert column("issuer", issuer)[0].values.get("issuer_country") == country
