import os
import re

import pytest

from mtsoffice import supervisor as module
from mtsoffice.data_dir import DataDir
from mtsoffice.supervisor import Program, Supervisor
from tests.running.processes import is_alive, pids


@pytest.fixture
def data_dir(tmp_path):
    data_dir = DataDir(tmp_path / "data")
    with data_dir.claimed():
        yield data_dir


@pytest.fixture
def supervisor(data_dir):
    supervisor = Supervisor(data_dir)
    yield supervisor
    supervisor.stop()


def shell(script, **options):
    return Program("job", ["sh", "-c", script], {"PATH": os.environ["PATH"]}, **options)


def test_restarts_slow_down_to_a_limit(supervisor, monkeypatch, capsys):
    monkeypatch.setattr(module, "FIRST_DELAY", 0.01)
    monkeypatch.setattr(module, "LONGEST_DELAY", 0.04)
    (child,) = supervisor.start(shell("echo ran; exit 3"))

    assert supervisor.watch(lambda: child.log.read_text().count("ran") >= 5, seconds=30)
    delays = re.findall(r"job exited with status 3 \(ran\)\..* in ([\d.]+) s", capsys.readouterr().out)
    assert delays[:4] == ["0.01", "0.02", "0.04", "0.04"]


def test_a_child_that_will_not_stop_is_killed(supervisor, data_dir):
    (child,) = supervisor.start(shell("trap '' TERM; echo deaf; exec sleep 60", grace_seconds=0.1))
    assert supervisor.watch(lambda: "deaf" in child.log.read_text(), seconds=30)
    pid = pids(data_dir)["job"]

    supervisor.stop()

    assert child.ending == "was killed by signal 9"
    assert not is_alive(pid)


def test_a_full_log_is_set_aside_while_the_child_writes_on(supervisor, monkeypatch):
    monkeypatch.setattr(module, "LOG_LIMIT", 10)
    until_emptied = "while [ -s /dev/fd/1 ]; do sleep 0.1; done"
    (child,) = supervisor.start(shell(f"echo well over the limit; {until_emptied}; echo more; sleep 60"))

    assert supervisor.watch(lambda: child.log.read_text() == "more\n", seconds=30)
    assert child.log.with_name("job.log.1").read_text() == "well over the limit\n"
