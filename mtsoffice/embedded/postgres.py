"""The embedded PostgreSQL."""

import fcntl
import os
import shutil
import signal
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import psycopg
from psycopg import sql

from mtsoffice.data_dir import DATABASE, DATABASE_PORT, DATABASE_USER, DataDir
from mtsoffice.embedded import binaries
from mtsoffice.embedded.account import Account
from mtsoffice.supervisor import Failed, Program, Supervisor

LEFTOVER_SECONDS = 15


class Postgres:
    def __init__(self, data_dir: DataDir, cleanup: ExitStack, *, durable: bool) -> None:
        self._data_dir = data_dir
        self._durable = durable
        self._cluster = data_dir.postgres / "data"
        self._account = Account.borrow() if os.geteuid() == 0 else None
        self._installation = binaries.postgres_installation()
        if self._account:
            self._installation = self._account.within_reach(
                self._installation, name=f"{data_dir.short_name}-postgres", cleanup=cleanup
            )
        self._descriptors: dict[Path, int] = {}
        for folder in (data_dir.postgres, data_dir.database_socket_folder):
            folder.mkdir(mode=0o700, exist_ok=True)
            if self._account:
                self._account.take_over(folder)
            self._descriptors[folder] = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
            cleanup.callback(os.close, self._descriptors[folder])

    def ensure_cluster(self, supervisor: Supervisor) -> None:
        # After a kill, the last run's server may still be shutting down. `_starting` refuses if it stays.
        supervisor.watch(self._is_vacant, seconds=LEFTOVER_SECONDS)
        if self._cluster.exists():
            return
        # Built aside and renamed, so that an interrupted initdb never passes for a database.
        draft = self._data_dir.postgres / "draft"
        shutil.rmtree(draft, ignore_errors=True)
        command = [
            str(self._installation / "bin/initdb"),
            f"--pgdata={self._as_it_sees(self._data_dir.postgres)}/{draft.name}",
            f"--username={DATABASE_USER}",
            "--auth-local=trust",  # The socket's folder is the access control.
            "--auth-host=reject",
            "--encoding=UTF8",
            "--locale=C",
            # Knows the case of accented letters, and does not change with the system's C library.
            "--locale-provider=builtin",
            "--builtin-locale=C.UTF-8",
            "--no-instructions",
            *([] if self._durable else ["--no-sync"]),
        ]
        initdb = supervisor.run(
            Program("initdb", command, binaries.ENVIRONMENT, grace_seconds=0, starting=self._starting)
        )
        if not initdb.succeeded:
            raise initdb.failure()
        draft.rename(self._cluster)
        os.fsync(self._descriptors[self._data_dir.postgres])

    def program(self) -> Program:
        settings = {
            "listen_addresses": "",
            "port": DATABASE_PORT,
            "unix_socket_directories": self._as_it_sees(self._data_dir.database_socket_folder),
            "unix_socket_permissions": "0700",
            "max_connections": 200,
        }
        if not self._durable:
            settings |= {"fsync": "off", "full_page_writes": "off"}
        command = [
            str(self._installation / "bin/postgres"),
            *("-D", f"{self._as_it_sees(self._data_dir.postgres)}/{self._cluster.name}"),
            *(f"--{name}={value}" for name, value in settings.items()),
        ]
        # SIGINT is its fast shutdown. SIGTERM would wait for every client to leave.
        return Program(
            "postgres",
            command,
            binaries.ENVIRONMENT,
            stop_signal=signal.SIGINT,
            orphan_signal=signal.SIGINT,
            grace_seconds=10,
            starting=self._starting,
        )

    def answers(self) -> bool:
        try:
            self._connect().close()
        except psycopg.OperationalError:
            return False
        return True

    def ensure_database(self) -> None:
        try:
            with self._connect() as connection:
                if not connection.execute("SELECT FROM pg_database WHERE datname = %s", [DATABASE]).rowcount:
                    connection.execute(sql.SQL("CREATE DATABASE {}").format(sql.Identifier(DATABASE)))
        except psycopg.Error as error:
            raise Failed(f"Cannot create the database: {str(error).splitlines()[0]}") from error

    def _connect(self) -> psycopg.Connection[Any]:
        url = self._data_dir.database_url
        return psycopg.connect(url, dbname="postgres", autocommit=True, connect_timeout=5)

    def _as_it_sees(self, folder: Path) -> str:
        """A borrowed account cannot pass through the private folders above, but can use a descriptor."""
        return f"/proc/self/fd/{self._descriptors[folder]}" if self._account else str(folder)

    @contextmanager
    def _occupied(self) -> Iterator[int]:
        """Every process of the server inherits this lock, so it is free only once they have all gone."""
        lock = os.open(self._data_dir.postgres, os.O_RDONLY | os.O_DIRECTORY)
        try:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise Failed(f"An earlier PostgreSQL process is still using {self._cluster}.") from None
            yield lock
        finally:
            os.close(lock)

    def _is_vacant(self) -> bool:
        try:
            with self._occupied():
                return True
        except Failed:
            return False

    @contextmanager
    def _starting(self) -> Iterator[dict[str, Any]]:
        with self._occupied() as lock:
            # PostgreSQL would believe these files if another process has since got the pid in them.
            (self._cluster / "postmaster.pid").unlink(missing_ok=True)
            for stale in self._data_dir.database_socket_folder.iterdir():
                stale.unlink()
            identity = self._account.popen_options if self._account else {}
            yield {"cwd": "/", "pass_fds": [lock, *self._descriptors.values()], **identity}
