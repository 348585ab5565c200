"""A backup is one tar file: a manifest, PostgreSQL's dump, the secret key, and the journal's archive."""

import hashlib
import io
import json
import os
import shutil
import subprocess
import tarfile
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import UTC, datetime
from importlib.metadata import version
from itertools import islice
from pathlib import Path, PurePosixPath
from typing import IO, Any

import psycopg
from psycopg.conninfo import conninfo_to_dict, make_conninfo

from apps.core import files
from apps.core.errors import Invalid, Unavailable, WrongState
from mtsoffice import embedded
from mtsoffice.data_dir import DataDir
from mtsoffice.embedded import binaries
from mtsoffice.supervisor import Supervisor

FORMAT = 1
_MANIFEST, _DUMP = "manifest.json", "database.dump"
_SMALL_FILES = ("secret_key", "access.json")
# Newer than some of the servers that we support.
_UNKNOWN_SETTING = b"SET transaction_timeout"


def _archive_of(data_dir: DataDir) -> Path:
    return Path(os.environ.get("MTSOFFICE_ARCHIVE_DIR") or data_dir.archive)


def _tool(name: str, url: str, *arguments: object, **options: Any) -> "subprocess.Popen[bytes]":
    """The password goes by the environment, where other users cannot list it."""
    terms, environment = conninfo_to_dict(url), dict(binaries.ENVIRONMENT)
    if password := terms.pop("password", None):
        environment["PGPASSWORD"] = str(password)
    target = [f"--dbname={make_conninfo('', **terms)}"] if url else []
    command = [str(binaries.postgres_installation() / "bin" / name), *target, *map(str, arguments)]
    return subprocess.Popen(command, env=environment, **options)


@contextmanager
def _database(data_dir: DataDir) -> Iterator[str]:
    """Its address. An embedded one that is not running is started for as long as this lasts."""
    with ExitStack() as stack:
        if not (url := os.environ.get("DATABASE_URL")):
            url = data_dir.database_url
            try:
                stack.enter_context(data_dir.claimed())
            except WrongState:
                pass
            else:
                stack.enter_context(embedded.servers(Supervisor(data_dir), data_dir, redis=False))
        try:
            yield url
        except psycopg.Error as error:
            raise Unavailable(f"The database cannot be used: {' '.join(str(error).split())}") from None


def _digest(file: Any) -> str:
    return hashlib.file_digest(file, "sha256").hexdigest()


def _given_key() -> str | None:
    """The digest of a secret key that comes from the environment, which the backup does not hold."""
    key = os.environ.get("MTSOFFICE_SECRET_KEY")
    return hashlib.sha256(f"backup {key}".encode()).hexdigest() if key else None


def _dump(data_dir: DataDir, to: Path) -> dict[str, Any]:
    if not (os.environ.get("DATABASE_URL") or data_dir.postgres.is_dir()):
        raise Invalid(f"{data_dir.path} holds no installation. Give --data-dir, or set DATABASE_URL.")
    with _database(data_dir) as url, psycopg.connect(url) as database:
        sandbox = database.execute("SELECT sandbox FROM core_installation").fetchall()[0][0]
        migrations = sorted(
            f"{app}.{name}" for app, name in database.execute("SELECT app, name FROM django_migrations")
        )
        database.rollback()
        if _tool("pg_dump", url, "--format=custom", "--no-owner", "--no-privileges", f"--file={to}").wait():
            raise Unavailable("PostgreSQL could not dump the database. Its message is above.")
        if database.execute("SELECT to_regclass('trading_archivedday')").fetchall()[0][0]:
            for market, day in database.execute("SELECT market_id, day FROM trading_archivedday"):
                if not (file := _archive_of(data_dir) / market / f"{day}.journal").is_file():
                    raise Invalid(
                        f"{file} is missing, so a backup would not be whole. Check MTSOFFICE_ARCHIVE_DIR."
                    )
    return {"sandbox": sandbox, "migrations": migrations, "given_key": _given_key()}


def make(data_dir: DataDir, path: Path) -> None:
    """The dump is one snapshot, so trading can go on.

    The archive is read after it, and so has all that it names.
    """
    if path.exists():
        raise Invalid(f"{path} exists. Give a new name.")
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=".backup-") as folder:
        parts, draft = {_DUMP: Path(folder, _DUMP)}, Path(folder, "backup.tar")
        facts = _dump(data_dir, parts[_DUMP])
        parts |= {name: data_dir.path / name for name in _SMALL_FILES if (data_dir.path / name).exists()}
        if os.environ.get("MTSOFFICE_SECRET_KEY"):
            parts.pop("secret_key", None)
        parts |= {
            f"archive/{one.parent.name}/{one.name}": one
            for one in sorted(_archive_of(data_dir).glob("*/*.journal"))
        }
        digests = {}
        for name, source in parts.items():
            with source.open("rb") as file:
                digests[name] = _digest(file)
        made = {
            "format": FORMAT,
            "version": version("mtsoffice"),
            "made_at": datetime.now(UTC).isoformat(timespec="seconds"),
        }
        manifest = json.dumps(made | facts | {"files": digests}, indent=1).encode()
        with tarfile.open(draft, "w", dereference=True) as tar:
            entry = tarfile.TarInfo(_MANIFEST)
            entry.size = len(manifest)
            tar.addfile(entry, io.BytesIO(manifest))
            for name, source in parts.items():
                tar.add(source, name)
        draft.chmod(0o600)
        files.sync(draft)
        draft.rename(path)
    files.sync(path.parent)


def _member(tar: tarfile.TarFile, name: str) -> IO[bytes]:
    if (file := tar.extractfile(name)) is None:
        raise KeyError(name)
    return file


def _is_known(migration: str) -> bool:
    app, name = migration.split(".")
    ours = Path(files.__file__).parents[1] / app
    return not ours.is_dir() or (ours / "migrations" / f"{name}.py").exists()


def _checked(tar: tarfile.TarFile) -> dict[str, Any]:
    manifest = json.loads(_member(tar, _MANIFEST).read(2**26))
    if manifest["format"] > FORMAT or not all(map(_is_known, manifest["migrations"])):
        raise Invalid(f"It was made by a later mtsoffice, {manifest['version']}. Upgrade this one first.")
    if manifest["given_key"] not in (None, _given_key()):
        raise Invalid("Set MTSOFFICE_SECRET_KEY as it was for the backup. Two-factor sign-in depends on it.")
    for name, digest in manifest["files"].items():
        steps = PurePosixPath(name).parts
        is_ours = name in (_DUMP, *_SMALL_FILES) or (
            len(steps) == 3 and steps[0] == "archive" and ".." not in steps
        )
        if not is_ours or _digest(_member(tar, name)) != digest:
            raise Invalid(f"The backup is damaged: {name} is not as it was written.")
    return manifest


def _load(url: str, dump: Path) -> None:
    """In one transaction, which commits only if the whole dump was read."""
    with psycopg.connect(url) as database:
        if database.execute("SELECT FROM pg_tables WHERE schemaname = current_schema()").rowcount:
            raise WrongState("The database has tables. A restore needs an empty one.")
    with (
        _tool(
            "pg_restore",
            "",
            "--no-owner",
            "--no-privileges",
            "--single-transaction",
            "--file=-",
            dump,
            stdout=subprocess.PIPE,
        ) as script,
        _tool(
            "psql",
            url,
            "--no-psqlrc",
            "--quiet",
            "--set=ON_ERROR_STOP=1",
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
        ) as psql,
    ):
        assert script.stdout
        assert psql.stdin
        with suppress(BrokenPipeError), psql.stdin:
            psql.stdin.writelines(
                line for line in islice(script.stdout, 30) if not line.startswith(_UNKNOWN_SETTING)
            )
            shutil.copyfileobj(script.stdout, psql.stdin)
        script.stdout.close()
    if script.returncode or psql.returncode:
        raise Unavailable(
            "PostgreSQL could not load the dump, and has kept none of it. Its message is above."
        )
    with psycopg.connect(url, autocommit=True) as database:
        database.execute("ANALYZE")


@contextmanager
def restored(path: Path, data_dir: DataDir) -> Iterator[dict[str, Any]]:
    """Gives the manifest while the database is up. If the loading fails, the new folder is removed."""
    if data_dir.path.exists() and any(data_dir.path.iterdir()):
        raise Invalid(
            f"{data_dir.path} is not empty. A restore needs a new folder, so that nothing is overwritten."
        )
    with ExitStack() as stack:
        try:
            tar = stack.enter_context(tarfile.open(path, "r:"))
            manifest = _checked(tar)
        except (tarfile.TarError, KeyError, ValueError, TypeError) as error:
            raise Invalid(f"{path} is not a whole mtsoffice backup.") from error
        undo = stack.enter_context(ExitStack())
        undo.callback(shutil.rmtree, data_dir.path, ignore_errors=True)
        with data_dir.claimed():
            for name, digest in manifest["files"].items():
                to = data_dir.path / name
                if "/" in name and (to := _archive_of(data_dir) / name.partition("/")[2]).exists():
                    with to.open("rb") as there:
                        if _digest(there) != digest:
                            raise Invalid(
                                f"{to} differs from the backup's. Give another MTSOFFICE_ARCHIVE_DIR."
                            )
                    continue
                undo.callback(to.unlink, missing_ok=True)
                to.parent.mkdir(parents=True, exist_ok=True)
                with open(os.open(to, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600), "wb") as file:
                    shutil.copyfileobj(_member(tar, name), file)
                files.sync(to)
        with _database(data_dir) as url:
            _load(url, data_dir.path / _DUMP)
            (data_dir.path / _DUMP).unlink()
            undo.pop_all()
            yield manifest
