"""The private folder that holds one installation, and where things are inside it."""

import fcntl
import hashlib
import os
import re
import secrets
import shutil
import stat
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from apps.core.errors import Invalid, WrongState

DEMO_DEFAULT = Path("mtsoffice-demo")
SERVE_DEFAULT = Path("mtsoffice-data")

DATABASE = "mtsoffice"
DATABASE_USER = "mtsoffice"
DATABASE_PORT = 5432  # Only names the socket file: nothing listens on TCP.

# macOS allows a socket's path 103 bytes, and the longest name below the data folder takes 27.
# libpq, redis-py and kombu each unquote addresses in their own way, so ours never need quoting.
_SUITS_SOCKETS = re.compile(r"[A-Za-z0-9_./-]{1,76}")
_LOCK_NAME = "mtsoffice.lock"


class DataDir:
    """Creates nothing until it is claimed, so any process can use it to find a running installation."""

    def __init__(self, path: Path) -> None:
        self.path = Path(os.path.realpath(os.path.expanduser(path)))
        self.access_file = self.path / "access.json"
        self.secret_key_file = self.path / "secret_key"
        self.logs = self.path / "logs"
        # The public address, for commands that are run beside the installation.
        self.address_file = self.path / "address"
        self.archive = self.path / "archive"
        self.run = self.path / "run"
        self.postgres = self.path / "postgres"

    @property
    def short_name(self) -> str:
        """Names what this installation must keep in a shared temporary folder."""
        return f"mtsoffice-{hashlib.sha256(os.fsencode(self.path)).hexdigest()[:20]}"

    @property
    def sockets(self) -> Path:
        # Not TMPDIR: it may be long too, and may differ between two processes.
        return self.run if _SUITS_SOCKETS.fullmatch(str(self.path)) else Path("/tmp", self.short_name)

    @property
    def database_socket_folder(self) -> Path:
        return self.sockets / "postgres"

    @property
    def redis_socket(self) -> Path:
        return self.sockets / "valkey.sock"

    @property
    def database_url(self) -> str:
        socket = f"host={self.database_socket_folder}&port={DATABASE_PORT}"
        return f"postgresql://{DATABASE_USER}@/{DATABASE}?{socket}"

    @property
    def redis_url(self) -> str:
        return f"unix://{self.redis_socket}"

    @contextmanager
    def claimed(self) -> Iterator[None]:
        """Create the folder and its secret key if need be, and keep any other start out of it."""
        with ExitStack() as stack:
            try:
                self._adopt()
                lock = stack.enter_context(open(self.path / _LOCK_NAME, "a"))
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                for folder in (self.logs, self.run, self.sockets):
                    make_private_folder(folder)
                if self.sockets != self.run:
                    stack.callback(shutil.rmtree, self.sockets, ignore_errors=True)
                for stale in self.run.glob("*.pid"):
                    stale.unlink()
                self._ensure_secret_key()
            except BlockingIOError:
                raise WrongState(
                    f"{self.path} is in use by another mtsoffice. Stop that one, or pass another --data-dir."
                ) from None
            except OSError as error:
                raise Invalid(f"Cannot use {self.path} as the data folder: {error.strerror}.") from error
            yield

    def _adopt(self) -> None:
        if self.path.is_dir():
            names = set(os.listdir(self.path)) - {"lost+found", ".DS_Store"}
            if names and _LOCK_NAME not in names:
                raise Invalid(
                    f"{self.path} is not empty, and is not an mtsoffice data folder. "
                    "Pass a new or empty folder as --data-dir."
                )
        self.path.parent.mkdir(parents=True, exist_ok=True)
        make_private_folder(self.path)

    def _ensure_secret_key(self) -> None:
        if self.secret_key_file.exists():
            return
        # Renamed into place, so that a crash cannot leave an empty key.
        draft = self.secret_key_file.with_suffix(".new")
        with open(os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600), "w") as file:
            file.write(secrets.token_urlsafe(50))
            file.flush()
            os.fsync(file.fileno())
        draft.replace(self.secret_key_file)


def make_private_folder(path: Path) -> None:
    """In a shared parent, someone else may have taken the name first, or planted a link under it."""
    if not os.path.lexists(path):
        path.mkdir(mode=0o700, exist_ok=True)
    found = path.lstat()
    if not stat.S_ISDIR(found.st_mode):
        raise Invalid(f"{path} is not a folder.")
    if found.st_uid != os.geteuid():
        raise Invalid(f"{path} belongs to another user. Run as that user, or pass another --data-dir.")
    path.chmod(0o700)
