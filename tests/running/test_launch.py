import os
import signal
import socket
import sys

import psycopg
import pytest

from mtsoffice.embedded import valkey
from tests.running.processes import eventually, is_alive, pids

APPLICATION = {"web", "engine", "worker", "beat"}


def database_answers(data_dir):
    try:
        psycopg.connect(data_dir.database_url).close()
    except psycopg.OperationalError:
        return False
    return True


def test_demo_starts_everything_and_ctrl_c_stops_the_servers_last(start):
    run = start("demo", MTSOFFICE_URL="https://elsewhere.invalid")
    port = run.ready()
    data_dir, started = run.data_dir, pids(run.data_dir)

    assert set(started) == APPLICATION | {"postgres", "valkey", "simulate"}
    assert run.seen_by("prepare")["arguments"] == ["--sandbox"]
    assert run.seen_by("web")["arguments"] == ["--host", "127.0.0.1", "--port", port]
    assert run.seen_by("simulate")["arguments"] == ["--port", port]
    assert run.seen_by("engine") == {
        "arguments": [],
        "pid": started["engine"],
        "DATABASE_URL": data_dir.database_url,
        "REDIS_URL": data_dir.redis_url,
        "MTSOFFICE_URL": f"http://127.0.0.1:{port}",
    }
    assert run.output.startswith("Preparing\n")
    assert str(data_dir.access_file) in run.output

    os.killpg(run.process.pid, signal.SIGINT)

    assert run.exit_status() == 0
    assert (data_dir.logs / "engine.log").read_text() == "stopped by SIGTERM before ['postgres', 'valkey']\n"
    assert "database system is shut down" in (data_dir.logs / "postgres.log").read_text()
    assert not any(map(is_alive, started.values()))
    assert pids(data_dir) == {}


def test_quiet_market_has_no_simulated_dealers(start, external):
    run = start("demo", "--quiet-market", **external)
    run.ready()

    assert set(pids(run.data_dir)) == APPLICATION


def test_serve_uses_the_addresses_it_is_given(start, external):
    given = external | {"MTSOFFICE_URL": "https://market.invalid"}
    run = start("serve", **given)
    run.ready()

    assert set(pids(run.data_dir)) == APPLICATION
    assert run.seen_by("prepare")["arguments"] == []
    assert run.seen_by("worker").items() >= given.items()
    assert "access.json" not in run.output
    assert not run.data_dir.postgres.exists()


def test_killed_children_come_back(start):
    run = start("serve")
    run.ready()
    before, grandchild = pids(run.data_dir), run.seen_by("worker")["grandchild"]
    victims = ("postgres", "valkey", "worker")

    for name in victims:
        os.kill(before[name], signal.SIGKILL)

    eventually(lambda: all(pids(run.data_dir).get(name) not in (None, before[name]) for name in victims))
    eventually(lambda: database_answers(run.data_dir) and valkey.answers(run.data_dir))
    assert not is_alive(grandchild)
    assert pids(run.data_dir)["engine"] == before["engine"]
    assert "worker was killed by signal 9" in run.output


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux signals a child when its parent dies")
def test_children_die_with_a_killed_supervisor_and_the_next_start_works(start):
    first = start("serve")
    port = first.ready()
    started, grandchild = pids(first.data_dir), first.seen_by("worker")["grandchild"]
    os.kill(grandchild, signal.SIGKILL)

    first.process.kill()

    eventually(lambda: not any(map(is_alive, started.values())))
    second = start("serve", port=port)
    assert second.ready() == port
    assert database_answers(second.data_dir)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal_during_preparation_stops_cleanly(start, external, number):
    run = start("demo", STAND_IN_PREPARE="hangs", **external)
    prepare = run.seen_by("prepare")["pid"]

    run.process.send_signal(number)

    assert run.exit_status() == 0
    assert not is_alive(prepare)
    assert "Ready" not in run.output


def test_a_signal_during_initdb_does_not_spoil_the_next_start(start):
    first = start("serve")
    eventually((first.data_dir.logs / "initdb.log").exists)

    first.process.terminate()

    assert first.exit_status() == 0
    second = start("serve")
    second.ready()
    assert database_answers(second.data_dir)


def test_a_failed_preparation_is_shown_and_nothing_starts(start, external):
    run = start("demo", STAND_IN_PREPARE="fails", **external)

    assert run.exit_status() == 1
    assert "This database is not a sandbox." in run.output
    assert not (run.data_dir.logs / "web.log").exists()


def test_giving_up_names_what_fails_and_its_log(start, external):
    run = start("demo", STAND_IN_FAILING="engine", **external)

    assert run.exit_status() == 1
    assert run.output.endswith(f": engine. See {run.data_dir.logs / 'engine.log'}.\n")
    assert pids(run.data_dir) == {}


def test_a_second_start_is_refused_and_the_first_goes_on(start, external):
    first = start("demo", **external)
    first.ready()
    before = pids(first.data_dir)

    second = start("demo", **external)

    assert second.exit_status() == 1
    (line,) = second.output.splitlines()
    assert "in use by another mtsoffice" in line
    assert pids(first.data_dir) == before


def test_a_port_in_use_is_refused_in_one_line(start):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        run = start("serve", port=port)
        assert run.exit_status() == 1

    (line,) = run.output.splitlines()
    assert line.startswith(f"mtsoffice serve: Port {port} is in use.")


@pytest.mark.parametrize("port", ["65536", "-1", "http"])
def test_a_port_must_be_a_port(start, port):
    run = start("demo", port=port)

    assert run.exit_status() == 2
    assert "from 0 to 65535" in run.output
