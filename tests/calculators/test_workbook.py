import io
import zipfile
from datetime import date
from decimal import Decimal

import pytest
from openpyxl import Workbook

from apps.core.errors import Invalid
from apps.core.tables import Column, read_table, workbook

HEADER = ["Bid", "Offer"]


def book(*sheets):
    made = Workbook()
    made.remove(made.active)
    for rows in sheets:
        sheet = made.create_sheet()
        for row in rows:
            sheet.append(row)
    return made


def saved(made, old=b"", new=b""):
    """The file's bytes, with a change to the XML that openpyxl would not write itself."""
    plain, changed = io.BytesIO(), io.BytesIO()
    made.save(plain)
    with zipfile.ZipFile(plain) as source, zipfile.ZipFile(changed, "w") as target:
        assert any(old in source.read(member) for member in source.namelist())
        for member in source.namelist():
            target.writestr(member, source.read(member).replace(old, new))
    return changed.getvalue()


def bids(data):
    rows = read_table(data, [Column("bid", "decimal"), Column("offer", "decimal")], name="poll.xlsx")
    return [row.decimal("bid") for row in rows]


def test_the_table_is_found_behind_a_cover_sheet_and_a_title():
    made = book([["Notes"]], [["Poll"], [], [None, *HEADER], [None, 2.515, 1], [], [None, "99,5", 1]])
    assert bids(saved(made)) == [Decimal("2.515"), Decimal("99.5")]


def test_binary_noise_is_dropped():
    assert bids(saved(book([HEADER, [99, 1]]), b">99<", b">99.10000000000001<")) == [Decimal("99.1")]


@pytest.mark.parametrize(("value", "style"), [(0.02515, "0.000%"), (2.515, '0.000"%"'), (2.515, "0.0")])
def test_a_percentage_is_read_in_percent(value, style):
    made = book([HEADER, [value, 1]])
    made.worksheets[0]["A2"].number_format = style
    assert bids(saved(made)) == [Decimal("2.515")]


def test_rows_outside_the_declared_range_are_read():
    assert bids(saved(book([HEADER, [1, 2], [3, 4]]), b'ref="A1:B3"', b'ref="A1:B2"')) == [1, 3]


def test_a_formula_gives_its_saved_result():
    assert bids(saved(book([HEADER, ["=1+2", 4]]), b"</f>", b"</f><v>3</v>")) == [3]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (["=1+2", "=2+2"], "no saved result"),
        ([date(2024, 5, 2), 1], "not a number"),
        ([True, 1], "not a number"),
    ],
)
def test_a_cell_without_a_number_is_refused(row, cause):
    with pytest.raises(Invalid, match=f"poll.xlsx, sheet 'Sheet', row 3: The bid .*{cause}"):
        bids(saved(book([HEADER, [], row])))


def test_two_sheets_with_the_table_are_ambiguous_unless_one_is_hidden():
    made = book([HEADER, [1, 2]], [HEADER, [3, 4]])
    with pytest.raises(Invalid, match="Sheets 'Sheet' and 'Sheet1' both"):
        bids(saved(made))
    made.worksheets[1].sheet_state = "hidden"
    assert bids(saved(made)) == [1]


def test_a_damaged_workbook_is_refused():
    made = book([HEADER, [1, 2]])
    for data in (saved(made)[:500], saved(made, b"</sheetData>", b"<")):
        with pytest.raises(Invalid, match="not a readable xlsx workbook"):
            bids(data)


def test_a_workbook_too_large_once_unzipped_is_refused(monkeypatch):
    monkeypatch.setattr(workbook, "MAX_UNZIPPED_BYTES", 1000)
    with pytest.raises(Invalid, match="once unzipped"):
        bids(saved(book([HEADER])))


def test_shared_strings_are_joined_from_their_runs_without_phonetic_hints():
    made = book([HEADER, [7, 8]])
    kind = b"http://schemas.openxmlformats.org/officeDocument/2006/relationships/sharedStrings"
    link = b'<Relationship Id="s" Type="%s" Target="/xl/text.xml"/></Relationships>' % kind
    strings = "<si><t>x</t></si><si><r><t>99</t></r><r><t>,5_x000D_</t></r><rPh><t>9</t></rPh></si>"
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(saved(made, b't="n"><v>7<', b't="s"><v>1<'))) as source:
        parts = {member: source.read(member) for member in source.namelist()}
    with zipfile.ZipFile(file, "w") as target:
        for member, content in parts.items():
            target.writestr(member, content.replace(b"</Relationships>", link))
        target.writestr("xl/text.xml", f'<sst xmlns="urn:test">{strings}</sst>')
    assert bids(file.getvalue()) == [Decimal("99.5")]
