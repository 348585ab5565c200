"""Brings a whole installation up, and keeps it up until it is told to stop."""

import argparse
import errno
import http.client
import json
import os
import socket
import sys
from collections.abc import Mapping
from pathlib import Path

from apps.core.errors import Invalid, WrongState
from mtsoffice import embedded
from mtsoffice.data_dir import DataDir
from mtsoffice.supervisor import Failed, Program, Supervisor, say

LOOPBACK = "127.0.0.1"
HEALTHY_WITHIN_SECONDS = 120
# -P keeps a folder named `apps` or `redis` in the current one from shadowing the real package.
MTSOFFICE = (sys.executable, "-P", "-m", "mtsoffice")

_LOG_OF_CHECK = {"database": "postgres", "redis": "valkey"}


def add_options(parser: argparse.ArgumentParser, *, default_data_dir: Path) -> None:
    parser.add_argument(
        "--data-dir",
        type=Path,
        default=default_data_dir,
        metavar="D",
        help="the folder for the database, documents and logs (default: %(default)s)",
    )
    parser.add_argument(
        "--port", type=_port, default=8000, metavar="N", help="0 picks a free one (default: %(default)s)"
    )


def launch(data_dir: DataDir, *, host: str, port: int, sandbox: bool, simulate: bool = False) -> None:
    supervisor = Supervisor(data_dir)
    with (
        supervisor.stopping_on_signals(),
        data_dir.claimed(),
        _reserve(host, port) as reservation,
        embedded.servers(
            supervisor,
            data_dir,
            database=not os.environ.get("DATABASE_URL"),
            redis=not os.environ.get("REDIS_URL"),
        ),
    ):
        bound_host, port = reservation.getsockname()[:2]
        local_host = {"0.0.0.0": LOOPBACK, "::": "::1"}.get(bound_host, bound_host)
        url = f"http://[{local_host}]:{port}" if ":" in local_host else f"http://{local_host}:{port}"
        environment = _environment(data_dir, url=url, sandbox=sandbox)
        data_dir.address_file.write_text(environment["MTSOFFICE_URL"])

        def program(name: str, *arguments: str) -> Program:
            return Program(name, [*MTSOFFICE, name, *arguments], environment)

        _prepare(supervisor, environment, sandbox=sandbox)
        reservation.close()
        web = program("web", "--host", host, "--port", str(port))
        supervisor.start(web, program("engine"), program("worker"), program("beat"))
        _wait_until_healthy(supervisor, data_dir, host=local_host, port=port)
        if simulate:
            supervisor.start(program("simulate", "--port", str(port)))

        say(f"Ready: {url}/")
        if environment["MTSOFFICE_URL"] != url:
            say(f"Public address: {environment['MTSOFFICE_URL']}")
        if sandbox:
            say(f"Users, passwords and API tokens: {data_dir.access_file}")
        say(f"Logs: {data_dir.logs}")
        say("Press Ctrl-C to stop.")
        supervisor.watch()


def _port(text: str) -> int:
    if not (text.isdecimal() and int(text) <= 65535):
        raise argparse.ArgumentTypeError(f"{text!r} is not a number from 0 to 65535")
    return int(text)


def _reserve(host: str, port: int) -> socket.socket:
    """Hold the port while the database is prepared, without listening on it."""
    try:
        reservation = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET)
        try:
            try:
                reservation.bind((host, port))
            except OSError:
                # Connections from the last run may linger. This option also weakens the hold, so it is last.
                reservation.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
                reservation.bind((host, port))
        except OSError:
            reservation.close()
            raise
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise WrongState(f"Port {port} is in use. Pass another --port, or 0 for any free one.") from None
        raise Invalid(f"Cannot listen on {host}, port {port}: {error.strerror}.") from error
    return reservation


def _environment(data_dir: DataDir, *, url: str, sandbox: bool) -> dict[str, str]:
    return {
        **os.environ,
        "MTSOFFICE_DATA_DIR": str(data_dir.path),
        "DATABASE_URL": os.environ.get("DATABASE_URL") or data_dir.database_url,
        "REDIS_URL": os.environ.get("REDIS_URL") or data_dir.redis_url,
        "MTSOFFICE_URL": url if sandbox else os.environ.get("MTSOFFICE_URL") or url,
        "PYTHONUNBUFFERED": "1",  # Or a killed child's last lines never reach its log.
    }


def _prepare(supervisor: Supervisor, environment: Mapping[str, str], *, sandbox: bool) -> None:
    command = [*MTSOFFICE, "prepare", *(["--sandbox"] if sandbox else [])]
    child = supervisor.run(Program("prepare", command, environment, shows_progress=True))
    if not child.succeeded:
        sys.stderr.write(child.log.read_text(errors="replace"))
        raise Failed(f"The database could not be prepared: prepare {child.ending}.")


def _wait_until_healthy(supervisor: Supervisor, data_dir: DataDir, *, host: str, port: int) -> None:
    failing = ["web"]

    def is_healthy() -> bool:
        with supervisor.interruptible():
            failing[:] = _failing(host, port)
        return not failing

    if not supervisor.watch(is_healthy, seconds=HEALTHY_WITHIN_SECONDS):
        logs = [data_dir.logs / f"{_LOG_OF_CHECK.get(name, name)}.log" for name in failing]
        # An external server has no log here, but the web server will have logged its error.
        found = dict.fromkeys(str(log if log.exists() else data_dir.logs / "web.log") for log in logs)
        raise Failed(
            f"Not working after {HEALTHY_WITHIN_SECONDS} s: {', '.join(failing)}. See {', '.join(found)}."
        )


def _failing(host: str, port: int) -> list[str]:
    connection = http.client.HTTPConnection(host, port, timeout=10)  # Unlike urllib, it ignores proxies.
    try:
        # The address given to --host need not be among Django's allowed hosts.
        connection.request("GET", "/healthz", headers={"Host": LOOPBACK})
        response = connection.getresponse()
        if response.status == 200:
            return []
        return [str(name) for name in json.load(response)["failing"]] or ["web"]
    except (OSError, http.client.HTTPException, ValueError, LookupError, TypeError):
        return ["web"]
    finally:
        connection.close()
