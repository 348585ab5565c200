"""PostgreSQL refuses to run as root, so root lends it an existing unprivileged account."""

import os
import pwd
import shutil
import subprocess
import tempfile
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mtsoffice.data_dir import make_private_folder
from mtsoffice.embedded import binaries
from mtsoffice.supervisor import Failed

# Fewer unrelated processes run as `postgres` than as `nobody`.
CANDIDATES = ("postgres", "nobody")
ADVICE = "Run as an ordinary user, or set DATABASE_URL."


@dataclass(frozen=True)
class Account:
    uid: int
    gid: int

    @classmethod
    def borrow(cls) -> "Account":
        if not os.path.isdir("/proc/self/fd"):
            raise Failed(f"On this system the embedded PostgreSQL cannot be started by root. {ADVICE}")
        for name in CANDIDATES:
            with suppress(KeyError):
                entry = pwd.getpwnam(name)
                if entry.pw_uid != 0:
                    return cls(entry.pw_uid, entry.pw_gid)
        raise Failed(f"PostgreSQL cannot run as root, and there is no `nobody` account. {ADVICE}")

    @property
    def popen_options(self) -> dict[str, Any]:
        return {"user": self.uid, "group": self.gid, "extra_groups": []}

    def take_over(self, folder: Path) -> None:
        if folder.stat().st_uid == self.uid:
            return
        try:
            # The top comes last, so that an interrupted run is done again.
            for path in [*folder.rglob("*"), folder]:
                os.chown(path, self.uid, self.gid, follow_symlinks=False)
        except OSError as error:
            raise Failed(f"Cannot give {folder} to PostgreSQL: {error.strerror}. {ADVICE}") from error

    def within_reach(self, installation: Path, *, name: str, cleanup: ExitStack) -> Path:
        """PostgreSQL finds its files by their real path, so under a private parent they must be copied."""
        if self._can_run(installation):
            return installation
        # A temporary folder may itself be private, or mounted noexec.
        for parent in dict.fromkeys((tempfile.gettempdir(), "/tmp", "/var/tmp")):
            folder = Path(parent, name)  # A fixed name, so that kills leave one copy at most.
            with ExitStack() as attempt, suppress(OSError):
                make_private_folder(folder)
                attempt.callback(shutil.rmtree, folder, ignore_errors=True)
                copy = self._copy(installation, folder)
                if self._can_run(copy):
                    cleanup.push(attempt.pop_all())
                    return copy
        raise Failed(f"No unprivileged account can run {installation}, or a temporary copy. {ADVICE}")

    def _can_run(self, installation: Path) -> bool:
        command = [str(installation / "bin/initdb"), "--version"]
        try:
            result = subprocess.run(
                command, env=binaries.ENVIRONMENT, cwd="/", capture_output=True, **self.popen_options
            )
        except OSError:
            return False
        return result.returncode == 0

    def _copy(self, installation: Path, folder: Path) -> Path:
        for leftover in folder.iterdir():
            shutil.rmtree(leftover)
        # The binaries look for the wheel's libraries by a relative path, so the layout is kept.
        package = installation.parent
        copy = folder / package.name / installation.name
        libraries = package.with_name(f"{package.name}.libs")
        shutil.copytree(installation, copy, ignore=shutil.ignore_patterns("include", "pgxs", "*.a"))
        if libraries.is_dir():
            shutil.copytree(libraries, folder / libraries.name)
        for path in folder.rglob("*"):
            path.chmod(0o755)
        os.chown(folder, -1, self.gid)
        folder.chmod(0o750)
        return copy
