from datetime import date

import pytest
from openpyxl.utils.datetime import MAC_EPOCH

from apps.core.errors import Invalid
from apps.core.tables import AmbiguousDate, Column, read_table
from tests.calculators.test_workbook import book, saved

COLUMNS = [Column("start", "date"), Column("issue_date", "date", optional=True)]


def rows(*lines, order=None, header="start;issue_date"):
    return read_table("\n".join(["sep=;", header, *lines]).encode(), COLUMNS, name="f", date_order=order)


def first(*lines, order=None):
    return str(rows(*lines, order=order)[0].date("start"))


@pytest.mark.parametrize(
    "spellings",
    [
        "2036-08-25|2036/8/25|2036.08.25|20360825|'2036-08-25|2036\u201108\u201125|2036-Aug-25",
        "25/08/2036|25.8.2036|25-08-2036|25 08 2036|25. 8. 2036|25/08/36|25-08-36|8/25/2036|08-25-36",
        "25 August 2036|25-Aug-36|25AUG2036|Aug. 25, 2036|August 25th, 2036|Monday, 25th of August 2036",
        "25 août 2036|25-AOUT-36|lundi 25 août 2036|25 augustus 2036|25 agosto 2036",
        "2036-08-25 00:00:00|2036-08-25T00:00:00.000Z|2036-08-25T00:00+02:00|8/25/2036 12:00:00 AM",
        "49912|49912.0|25/08/2036 0:00",
    ],
)
def test_a_date_reads_the_same_however_it_is_spelled(spellings):
    assert {text: first(text) for text in spellings.split("|")} == dict.fromkeys(
        spellings.split("|"), "2036-08-25"
    )


@pytest.mark.parametrize(
    ("text", "value"),
    [("1er févr. 2030", "2030-02-01"), ("mar. 5 mars 2030", "2030-03-05"), ("Mar 5 2030", "2030-03-05")],
)
def test_a_month_may_be_abbreviated_even_like_a_weekday(text, value):
    assert first(text) == value


@pytest.mark.parametrize(
    "text",
    [
        "2036",
        "08/2036",
        "Aug-36",
        "250836",
        "2036-02-30",
        "29/02/2031",
        "13/13/2036",
        "5 jui 2036",
        "25/08/036",
        "2036-08-25T22:00:00Z",
        "25/08/2036 12:00",
        "49912.5",
        "98.5",
        "#N/A",
        "1" * 5000,
    ],
    ids=lambda text: text[:20],
)
def test_anything_else_is_not_a_date(text):
    with pytest.raises(Invalid, match=r"f, row 3: The start .* is not a date"):
        first(text)


@pytest.mark.parametrize(
    ("lines", "value"),
    [
        (["01/02/2030", "13/02/2030"], "2030-02-01"),
        (["01/02/2030", "02/13/2030"], "2030-01-02"),
        (["01/02/2030;25/02/2025"], "2030-02-01"),
        (["02/02/2030"], "2030-02-02"),
    ],
)
def test_any_date_in_the_file_settles_the_order(lines, value):
    assert first(*lines) == value


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (["01/02/2030", "12/02/2030", "2030-02-25"], "2030-01-02 or 2030-02-01, and no other date"),
        (["01/02/2030", "13/02/2030", "02/13/2030"], "other dates disagree"),
        (["26-08-13"], "2013-08-26 or 2026-08-13"),
    ],
)
def test_an_order_that_nothing_settles_is_refused(lines, cause):
    with pytest.raises(AmbiguousDate, match=f"row 3: .*{cause}"):
        first(*lines)


@pytest.mark.parametrize(
    ("order", "value"),
    [("day-first", "2003-02-01"), ("month-first", "2003-01-02"), ("year-first", "2001-02-03")],
)
def test_the_user_may_state_the_order(order, value):
    assert first("01-02-03", order=order) == value


def test_a_date_against_the_stated_order_is_refused():
    with pytest.raises(Invalid, match="not a month-first date"):
        first("25/02/2030", order="month-first")


def test_a_two_digit_year_falls_in_the_callers_hundred_years():
    late, early = rows("31/12/69", "01/01/70")
    assert (late.date("start").year, early.date("start").year) == (2069, 1970)
    assert early.date("start", first_year=2006).year == 2070


@pytest.mark.parametrize(("epoch", "serial"), [(None, 49912), (MAC_EPOCH, 48450)])
def test_a_workbooks_dates_and_serial_numbers_count_from_its_own_epoch(epoch, serial):
    made = book([["start"], [date(2036, 8, 25)], [serial]])
    made.epoch = epoch or made.epoch
    assert [row.date("start") for row in read_table(saved(made), COLUMNS)] == [date(2036, 8, 25)] * 2


def test_dates_that_a_spreadsheet_half_converted_are_refused():
    table = [["start", "issue_date"], [date(2026, 4, 3), "25/02/2025"]]
    with pytest.raises(Invalid, match="day and month swapped"):
        read_table(saved(book(table)), COLUMNS)[0].date("start")
    assert read_table(saved(book([*table, [date(2026, 4, 13)]])), COLUMNS)[0].date("start") == date(
        2026, 4, 3
    )


def test_an_optional_column_may_be_absent_or_empty():
    assert not rows("2030-01-01", header="start")[0].has("issue_date")
    cells = ["", "-", "N/A", "#N/A", "2025-01-01"]
    assert [row.has("issue_date") for row in rows(*(f"2030-01-01;{cell}" for cell in cells))] == [
        False
    ] * 3 + [True] * 2


def test_a_misspelt_optional_heading_is_not_ignored():
    with pytest.raises(Invalid, match="row 2: The heading 'isue date' looks like 'issue_date'"):
        rows("2030-01-01;2025-01-01", header="start;isue date")
