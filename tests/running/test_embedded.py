import os
import shutil
import stat
from pathlib import Path

import psycopg
import pytest
import redis

from apps.core.errors import Refusal
from mtsoffice.data_dir import DataDir
from mtsoffice.embedded import binaries, running
from tests.running.processes import is_alive, pids


def query(data_dir, statement):
    with psycopg.connect(data_dir.database_url, autocommit=True) as connection:
        cursor = connection.execute(statement)
        return cursor.fetchone() if cursor.description else None


def test_servers_work_from_a_long_accented_path_and_leave_nothing_behind(tmp_path):
    data_dir = DataDir(tmp_path / "Trésor, l'année 100% $HOME" / ("x" * 120))
    tmp_path.chmod(0o700)
    with running(data_dir, durable=False), redis.Redis.from_url(data_dir.redis_url) as client:
        assert query(data_dir, "SELECT upper('é'), 'TRÉSOR' ILIKE 'trésor'") == ("É", True)
        assert query(data_dir, "SHOW listen_addresses") == ("",)
        assert query(data_dir, "SHOW max_connections") == ("200",)
        assert query(data_dir, "SHOW fsync") == ("off",)
        assert query(data_dir, "SELECT rolcreatedb FROM pg_roles WHERE rolname = user") == (True,)
        assert client.config_get("port", "save", "appendonly") == {
            "port": "0",
            "save": "",
            "appendonly": "no",
        }
        for folder in (tmp_path, data_dir.path, data_dir.sockets, data_dir.database_socket_folder):
            assert stat.S_IMODE(folder.stat().st_mode) == 0o700
        started = pids(data_dir)

    assert set(started) == {"postgres", "valkey"}
    assert not any(map(is_alive, started.values()))
    assert not data_dir.sockets.exists()


def test_data_survives_a_restart_even_if_a_stale_pid_is_now_another_process(tmp_path):
    data_dir = DataDir(tmp_path / "data")
    pid_file = data_dir.postgres / "data/postmaster.pid"
    with running(data_dir):
        assert query(data_dir, "SHOW fsync") == ("on",)
        query(data_dir, "CREATE TABLE trade AS SELECT 7 AS id")
        rest = pid_file.read_text().partition("\n")[2]
    pid_file.write_text(f"{os.getppid()}\n{rest}")

    with running(data_dir):
        assert query(data_dir, "SELECT id FROM trade") == (7,)


def test_an_interrupted_initdb_is_done_again(tmp_path):
    data_dir = DataDir(tmp_path / "data")
    with data_dir.claimed():
        (data_dir.postgres / "draft").mkdir(parents=True)
        (data_dir.postgres / "draft/PG_VERSION").write_text("18\n")

    with running(data_dir, durable=False):
        assert query(data_dir, "SELECT current_database()") == ("mtsoffice",)


def test_a_server_that_cannot_start_says_why(tmp_path):
    data_dir = DataDir(tmp_path / "data")
    with data_dir.claimed():
        data_dir.postgres.mkdir(mode=0o700)
        (data_dir.postgres / "data").mkdir(mode=0o700)

    with pytest.raises(Refusal, match=r"postgresql\.conf.*postgres\.log"), running(data_dir):
        pass
    assert pids(data_dir) == {}


@pytest.mark.skipif(os.geteuid() != 0, reason="only root borrows an account")
def test_root_runs_a_copy_of_binaries_that_the_account_cannot_reach(tmp_path, monkeypatch):
    original = binaries.postgres_installation()
    hidden = tmp_path / "private" / original.parent.name / original.name
    (tmp_path / "private").mkdir(mode=0o700)
    shutil.copytree(original, hidden, ignore=shutil.ignore_patterns("include"))
    shutil.copytree(f"{original.parent}.libs", f"{hidden.parent}.libs")
    monkeypatch.setattr(binaries, "postgres_installation", lambda: hidden)
    data_dir = DataDir(tmp_path / "data")

    with running(data_dir, durable=False):
        query(data_dir, "DO $$ BEGIN PERFORM now() AT TIME ZONE 'Europe/Paris'; END $$")
        process = Path(f"/proc/{pids(data_dir)['postgres']}")
        copy = Path((process / "cmdline").read_text().partition("\0")[0])
        assert process.stat().st_uid != 0
        assert copy.stat().st_uid == 0

    assert not copy.exists()
    assert stat.S_IMODE((tmp_path / "private").stat().st_mode) == 0o700
