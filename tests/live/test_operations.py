"""Backing up, restoring, and running each process alone against servers of the operator's own."""

import os
import signal
import socket
import subprocess
import sys
import tarfile
from contextlib import ExitStack, suppress
from http.client import HTTPException

import pytest

from mtsoffice import embedded
from mtsoffice.data_dir import DataDir
from tests.cancellations.dispute import ANNEX_G
from tests.process import CHECKOUT, Sandbox, until
from tests.world import WIDE, order, quote


def test_a_backup_of_a_running_market_restores_onto_a_new_folder(tmp_path, seeded):
    (tmp_path / "old").mkdir()
    (tmp_path / "new").mkdir()
    backup, new = tmp_path / "backup.tar", Sandbox(tmp_path / "new", "--quiet-market")
    with Sandbox(tmp_path / "old", "--quiet-market", copy_of=seeded) as old:
        old.send("ALBA", quote(bid="99.50", size=10_000_000))
        trade = old.send("BORA", order("sell", "99.50"))[1]["trade"]
        assert "FR: 0 days" not in (moved := old.run("archive", "--before", "2026-01-01")).stdout, (
            moved.stderr
        )
        assert old.run("backup", backup).returncode == moved.returncode == 0
        assert "not empty" in old.run("restore", backup).stderr
        (day := next(old.data.glob("archive/FR/*.journal"))).rename(tmp_path / "away")
        assert "would not be whole" in old.run("backup", tmp_path / "short.tar").stderr
        (tmp_path / "away").rename(day)
        invoice = old.request("/api/v1/invoices/1/pdf/", headers=old.headers("management"))

    with tarfile.open(backup) as tar:
        place = tar.getmember("database.dump").offset_data + 5_000
    damaged = bytearray(backup.read_bytes())
    damaged[place] ^= 1
    (tmp_path / "damaged.tar").write_bytes(damaged)
    assert "database.dump is not as it was written" in new.run("restore", tmp_path / "damaged.tar").stderr
    assert not new.data.exists()

    assert "and the chain holds" in (restored := new.run("restore", backup)).stdout
    assert restored.returncode == 0, restored.stderr
    with new:
        assert new.api("BORA", f"trades/{trade}/")["price"] == "99.50"
        assert new.request("/api/v1/invoices/1/pdf/", headers=new.headers("management")) == invoice
        assert new.send("DUNE", order("sell", "99.50"))[1]["trade"] > trade
        with new.database() as database:
            database.execute("SET session_replication_role = replica")
            database.execute("UPDATE core_auditentry SET summary = 'Nothing' WHERE id = 7")
        assert "Audit entry 7 has been altered" in new.run("verify").stderr


def kill(process):
    """With a worker's children."""
    if process.poll() is None:
        os.killpg(process.pid, signal.SIGKILL)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as held:
        return held.getsockname()[1]


@pytest.fixture
def start(tmp_path, seeded):
    """Starts one process, which knows the servers only by their addresses."""
    subprocess.run(["cp", "-a", seeded, tmp_path / "data"], check=True)
    servers = DataDir(tmp_path / "data")
    env = {
        **os.environ,
        "PYTHONPATH": str(CHECKOUT),
        "DATABASE_URL": servers.database_url,
        "REDIS_URL": servers.redis_url,
        "MTSOFFICE_SECRET_KEY": "the same for every web server " * 2,
    }
    with embedded.running(servers, durable=False), ExitStack() as stack:

        def start(name, *options):
            log = stack.enter_context((tmp_path / f"{name}.log").open("a"))
            process = subprocess.Popen(
                [sys.executable, "-m", "mtsoffice", name, *options],
                cwd=tmp_path,
                env=env,
                stdout=log,
                stderr=log,
                process_group=0,
            )
            stack.callback(process.wait)
            stack.callback(kill, process)
            return process

        yield start


def test_two_of_each_process_trade_and_poll_on_while_one_of_each_is_stopped(start, tmp_path):
    first, second = servers = Sandbox(tmp_path), Sandbox(tmp_path)
    for one in servers:
        one.attach(free_port())
    doomed = [start("web", "--port", str(first.port)), start("worker", "--concurrency", "2"), start("engine")]
    start("beat")
    until(first.is_healthy)
    start("web", "--port", str(second.port))
    start("worker", "--concurrency", "2")
    start("engine")
    until(second.is_healthy)

    first.send("BORA", quote(WIDE, bid="107.15", size=10_000_000))
    with second.socket("BORA") as maker:
        trade = first.send("ALBA", order("sell", "107.15", WIDE))[1]["trade"]
        asked = second.api("ALBA", "cancellations/", {"trade": trade, "reason": "Wrong."})["id"]
        assert maker.take()[0]["trade"] == trade
        for process in doomed:
            kill(process)

        def sell_again():
            with suppress(OSError, HTTPException):
                sent = {"id": "again", **order("sell", "107.15", WIDE)}
                status, events = second.request("/api/v1/markets/FR/commands/", sent, second.headers("DUNE"))
                return status == 200 and next(
                    (one["trade"] for one in events if one["type"] == "trade"), None
                )

        assert until(sell_again) == maker.take()[0]["trade"] > trade

    # Only a worker polls the dealers, once the counterparty's time has run out.
    second.advance(600)
    polls = until(lambda: second.api("operations", f"polls/?cancellation={asked}&state=asked")["results"])
    for poll, pair in zip(polls, ANNEX_G, strict=True):
        second.api(
            poll["firm"],
            f"polls/{poll['id']}/answer/",
            dict(zip(("bid", "offer"), pair.split("/"), strict=True)),
        )
    assert second.api("operations", f"cancellations/{asked}/")["fair_value"]["verdict"] == "cancel"
