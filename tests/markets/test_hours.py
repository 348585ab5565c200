from datetime import UTC, date, datetime

import pytest

from apps.core import calendars
from apps.markets import hours, rulebook
from apps.markets.rulebook import Phase
from tests.world import PARIS, TICK

FRANCE = hours.Timetable(rulebook.shipped("FR").hours)


@pytest.mark.parametrize(
    ("start", "before", "after"),
    [
        ((7, 30), Phase.CLOSED, Phase.PRE_OPENING),
        ((8, 0), Phase.PRE_OPENING, Phase.PRE_MARKET),
        ((8, 15), Phase.PRE_MARKET, Phase.OPEN),
        ((17, 30), Phase.OPEN, Phase.CLOSED),
    ],
)
def test_a_phase_includes_its_start_and_not_its_end(start, before, after):
    moment = datetime(2026, 3, 2, *start, tzinfo=PARIS)
    assert (FRANCE.phase_at(moment - TICK), FRANCE.phase_at(moment)) == (before, after)


@pytest.mark.parametrize("day", ["01-01", "03-07", "03-08", "04-03", "04-06", "05-01", "12-25"])
def test_the_market_is_closed_at_weekends_and_on_target_holidays(day):
    assert FRANCE.phase_at(datetime.fromisoformat(f"2026-{day}T12:00+01:00")) == Phase.CLOSED


@pytest.mark.parametrize("day", ["05-08", "05-14", "07-14", "11-11", "12-24"])
def test_the_market_is_open_on_french_holidays_that_target_does_not_keep(day):
    assert FRANCE.phase_at(datetime.fromisoformat(f"2026-{day}T12:00+01:00")) == Phase.OPEN


def test_the_hours_follow_summer_time():
    assert FRANCE.phase_at(datetime(2026, 3, 27, 6, 15, tzinfo=UTC)) == Phase.CLOSED
    assert FRANCE.phase_at(datetime(2026, 3, 30, 6, 15, tzinfo=UTC)) == Phase.OPEN


def test_the_next_open_after_maundy_thursday_is_on_tuesday():
    thursday = datetime(2026, 4, 2, 9, 0, tzinfo=PARIS)
    assert FRANCE.next_start(thursday, Phase.OPEN) == datetime(2026, 4, 7, 8, 15, tzinfo=PARIS)


def test_months_keep_the_day_number_or_take_the_last_day():
    assert calendars.add_months(date(2028, 2, 29), 120) == date(2038, 2, 28)
    assert calendars.add_months(date(2026, 11, 30), 2) == date(2027, 1, 30)
