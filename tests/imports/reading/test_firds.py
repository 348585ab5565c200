import io
import zipfile
from datetime import date
from decimal import Decimal

import pytest

from apps.core.errors import Invalid
from apps.core.tables import limits
from apps.imports.reading import xml_source
from tests.imports.reading.files import OAT, read, surveyed

# 98 less the remainder by 97 of the first 18 characters and "00", with letters as 10 to 35.
LEI = f"0000TEST0000000000{98 - int('000029142829' + '0' * 12) % 97:02}"
DEBT = (
    '<DebtInstrmAttrbts><TtlIssdNmnlAmt Ccy="EUR">1000.000</TtlIssdNmnlAmt><MtrtyDt>2031-02-25</MtrtyDt>'
    "<IntrstRate><Fxd>2.125</Fxd></IntrstRate></DebtInstrmAttrbts>"
)
VALUES = {
    "isin": OAT,
    "name": "Société",
    "currency": "EUR",
    "issuer": LEI,
    "issuer_lei": LEI,
    "outstanding": 1000,
    "maturity": date(2031, 2, 25),
    "coupon": Decimal("2.125"),
}


def record(tag="NewRcrd", cfi="DBFTFB", debt=DEBT):
    body = (
        f"<{tag}><FinInstrmGnlAttrbts><Id>{OAT}</Id><FullNm>Société</FullNm><ClssfctnTp>{cfi}</ClssfctnTp>"
        f"<NtnlCcy>EUR</NtnlCcy></FinInstrmGnlAttrbts><Issr>{LEI}</Issr><TradgVnRltdAttrbts><Id>FMTS</Id>"
        f"<TermntnDt>2025-12-31T23:59:59Z</TermntnDt></TradgVnRltdAttrbts>{debt}</{tag}>"
    )
    return body if tag == "RefData" else f"<FinInstrm>{body}</FinInstrm>"


def report(*records, tag="FinInstrmRptgRefDataDltaRpt"):
    return f'<Document xmlns="urn:test"><{tag}>{"".join(records)}</{tag}></Document>'


def zipped(*texts):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for number, text in enumerate(texts):
            archive.writestr(f"{number}.xml", text)
    return file.getvalue()


ONE = report(record())
FORMS = {
    "plain": ONE,
    "full": report(record("RefData"), tag="FinInstrmRptgRefDataRpt"),
    "zipped": zipped(ONE),
    "prefixed": ONE.replace("<", "<a:").replace("<a:/", "</a:").replace("xmlns", "xmlns:a"),
    "utf-16": f'<?xml version="1.0" encoding="UTF-16"?>{ONE}'.encode("utf-16"),
    "latin-1": f'\n<?xml version="1.0" encoding="ISO-8859-1"?>{ONE}'.encode("latin-1"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_bond(form):
    assert surveyed(FORMS[form]).format == "FIRDS XML"
    (entry,) = read(FORMS[form])
    assert (entry.values, entry.faults, entry.notes) == (VALUES, [], [])


def test_the_mapping_chooses_what_is_read():
    assert read(ONE, mapping={"isin": 0})[0].values == {"isin": OAT}


def test_other_instruments_are_counted_and_left_out():
    first, last = read(report(record(debt=""), record(), record(), record(debt="")))
    assert (first.number, first.notes, last.number) == (2, [], 3)
    assert last.notes[0].startswith("2 records that are not debt")


@pytest.mark.parametrize(("tag", "word"), [("TermntdRcrd", "terminated"), ("CancRcrd", "cancelled")])
def test_a_withdrawn_record_names_its_venue_and_date(tag, word):
    assert f"{word} on the venue FMTS as of 2025-12-31" in read(report(record(tag)))[0].faults[0]


@pytest.mark.parametrize(
    ("cfi", "suggested"), [("DBFCFB", "QUASI"), ("DGFSFB", "COVERED"), ("DBFSFB", None), ("DBFTFB", None)]
)
def test_a_class_is_suggested_only_by_a_plain_code(cfi, suggested):
    assert read(report(record(cfi=cfi)))[0].values.get("suggested_class") == suggested


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (ONE[:-20], "cut short"),
        (report(record(debt="")), "No record is of a debt"),
        (f'<!DOCTYPE Document [<!ENTITY a "b">]>{ONE}', "no DOCTYPE"),
        (zipped(ONE, ONE), "holds 2 files"),
        (zipped("isin,name"), "no XML"),
        (report("<a/>" * 600_000), "far too long"),
    ],
    ids=lambda value: value if len(value) < 30 else "",
)
def test_a_bad_file_is_refused(data, cause):
    with pytest.raises(Invalid, match=cause):
        read(data, mapping={})


def test_xml_is_only_for_bonds():
    with pytest.raises(Invalid, match="only for bonds"):
        surveyed(ONE, "thresholds")


def test_a_file_may_reach_a_limit_but_not_pass_it(monkeypatch):
    monkeypatch.setattr(limits, "MAX_ROWS", 1)
    assert len(read(ONE)) == 1
    with pytest.raises(Invalid, match="limit is 1 debt"):
        read(report(record(), record()))
    monkeypatch.setattr(xml_source, "MAX_UNZIPPED_BYTES", len(ONE.encode()) - 1)
    with pytest.raises(Invalid, match="once unzipped"):
        surveyed(zipped(ONE))
