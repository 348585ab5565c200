from decimal import Decimal

import pytest

from apps.core.errors import Invalid
from apps.core.tables import Column, limits, read_table
from tests.shared_files import SHARED, needs_shared

COLUMNS = [Column("dealer"), Column("bid", "decimal"), Column("offer", "decimal", aliases=("ask",))]
PLAIN = "dealer,bid,offer\nZoé €,99.50,99.80\nNord,99.40,99.70\n"
VALUES = [("Zoé €", Decimal("99.5"), Decimal("99.8")), ("Nord", Decimal("99.4"), Decimal("99.7"))]


def read(data):
    rows = read_table(data.encode() if isinstance(data, str) else data, COLUMNS, name="poll.csv")
    return [(row.text("dealer"), row.decimal("bid"), row.decimal("offer")) for row in rows]


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_the_encoding_is_detected(encoding):
    assert read(PLAIN.encode(encoding)) == VALUES


@pytest.mark.parametrize(
    "text",
    [
        PLAIN.replace(",", ";").replace(".", ","),
        PLAIN.replace(",", "\t"),
        PLAIN.replace(",", " | "),
        "sep=:\n" + PLAIN.replace(",", ":"),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace("\n", "\r\n") + "\x1a",
        PLAIN.replace("\n", ",,\n,,\n\n"),
        '"Poll" of 3 May; OAT, 2034\n\n' + PLAIN,
        'ASK (EUR),Size,"Bid\n%", Dealer\xa0\n"99,80",5, "99,50",Zoé €\n"99,70",5,"99,40",Nord',
    ],
)
def test_the_layout_does_not_change_the_values(text):
    assert read(text) == VALUES


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (" \n\n", "poll.csv: The file is empty"),
        ("Poll\ndealer;bid;size\nA;1;2", "poll.csv, row 2: No column is headed 'offer'"),
        ("A,99.5,99.8", "row 1: No column is headed 'dealer' or 'bid' or 'offer'"),
        ("dealer,bid,offer,ask\nA,1,2,3", "row 1: Columns 3 .* and 4 .* both mean 'offer'"),
        (PLAIN + "Sud,99,10,99,20", "row 4: The row has more cells than the header"),
        ("dealer,bid,offer,,\nSud,99,100,99,200", "row 2: The row has more cells than the header"),
        (PLAIN + '"Sud,99.1,99.2\nEst,99.1,99.2', "row 4: A quotation mark is unclosed"),
        (PLAIN + '\n"Sud\nEst",1,2\nOuest,99.1', "row 7: The offer is empty"),
        (PLAIN + "Average,99.45,99.75", "row 4: 'Average' marks a summary"),
        (b"dealer,bid,offer\nM\x81ller,1,2", "row 2: The dealer .* has an unreadable character"),
        (b"\x89PNG\r\n\x1a\n\0" + bytes(range(256)), "neither text nor a workbook"),
        (b"\xd0\xcf\x11\xe0", "old xls file"),
    ],
)
def test_a_refusal_names_the_row_and_the_cause(data, message):
    with pytest.raises(Invalid, match=message):
        read(data)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(Invalid, match=r"absent\.csv: No such file"):
        read_table(tmp_path / "absent.csv", COLUMNS)


@pytest.mark.parametrize(("limit", "size"), [("MAX_ROWS", 3), ("MAX_COLUMNS", 3), ("MAX_CELLS", 9)])
def test_a_table_may_reach_a_limit_but_not_pass_it(monkeypatch, limit, size):
    monkeypatch.setattr(limits, limit, size)
    assert read(PLAIN) == VALUES
    monkeypatch.setattr(limits, limit, size - 1)
    with pytest.raises(Invalid, match=f"The limit is {size - 1} "):
        read(PLAIN)


def test_a_file_over_20_megabytes_is_refused():
    with pytest.raises(Invalid, match="The limit is 20 MB"):
        read(b" " * (limits.MAX_BYTES + 1))


def test_a_file_taller_than_a_spreadsheet_is_refused():
    with pytest.raises(Invalid, match="1,048,576 with the empty ones"):
        read("\n" * (limits.MAX_LINES + 1))


@needs_shared
@pytest.mark.parametrize(
    ("file", "column", "count", "first"),
    [
        ("aft-outstanding-oats.csv", "outstanding_eur", 59, "24030000000"),
        ("bond-list-semicolons.csv", "coupon", 580, "1.5"),
        ("bond-list-italian.csv", "prezzo", 128, "77.16"),
    ],
)
def test_published_lists_are_read_whole(file, column, count, first):
    rows = read_table(SHARED / "data" / file, [Column("isin"), Column(column, "decimal")])
    figures = [row.decimal(column) for row in rows]
    assert (len(figures), figures[0]) == (count, Decimal(first))


@needs_shared
def test_a_powershell_export_is_read_whole():
    rows = read_table(SHARED / "data" / "us-treasury-auctions.csv", [Column("cusip")])
    assert [len(row.text("cusip")) for row in rows] == [9] * 60
