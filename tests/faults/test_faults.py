"""Each fault once, at its worst moment, on one sandbox under load. `long_run.py` leaves them to chance."""

import pytest

from tests.faults import failures
from tests.faults.trial import Trial
from tests.process import rarely


@pytest.fixture(scope="module")
def trial(sandbox):
    with Trial(sandbox) as running:
        running.wait_for_trading()
        yield running


@pytest.mark.parametrize("victim", [failures.SERVERS[0], *rarely(*failures.SERVERS[1:])])
def test_nothing_is_lost_or_doubled_when_a_process_is_killed(trial, victim):
    failures.kill(trial, [victim], failures.IN_COMMIT)
    trial.check()


def test_nothing_is_lost_or_doubled_when_all_are_killed_at_once(trial):
    failures.kill(trial, failures.SERVERS, failures.IN_COMMIT)
    trial.check()


@pytest.mark.long
def test_a_standby_takes_over_from_a_paused_writer_which_wakes_and_changes_nothing(trial):
    failures.pause_the_writer(trial, failures.BEFORE_COMMIT)
    assert "Deposed: FR" in (trial.sandbox.data / "logs" / "engine.log").read_text()
    trial.check()


@pytest.mark.long
def test_a_stalled_reader_holds_nobody_up_and_then_misses_nothing(trial):
    failures.stall_a_reader(trial, trial.dealers[0])
    trial.check()
