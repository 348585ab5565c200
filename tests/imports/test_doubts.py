"""Files that could be misread without a word."""

import pytest

from apps.sandbox.demo import cast
from tests.imports.desk import Upload
from tests.world import BOND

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
