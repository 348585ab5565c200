"""An archived day's file: a line that names its format, then each batch behind its length."""

from collections.abc import Iterable, Iterator
from datetime import date, datetime
from pathlib import Path
from typing import NamedTuple

import msgspec
from django.conf import settings

from apps.core import files
from apps.core.errors import Invalid, Unavailable
from apps.trading.models import ArchivedDay

_FIRST_LINE = b"mtsoffice journal 1\n"


class Batch(NamedTuple):
    number: int
    day: date
    at: datetime
    format: int
    inputs: bytes
    digest: bytes = b""


def path_of(day: ArchivedDay) -> Path:
    return Path(settings.ARCHIVE_DIR) / day.market_id / f"{day.day}.journal"


def write(day: ArchivedDay, batches: Iterable[Batch]) -> None:
    """It is on the disk, under its name, before this returns."""
    path = path_of(day)
    path.parent.mkdir(parents=True, exist_ok=True)
    with (partial := path.with_suffix(".partial")).open("wb") as file:
        file.write(_FIRST_LINE)
        for batch in batches:
            packed = msgspec.msgpack.encode(batch)
            file.write(len(packed).to_bytes(4) + packed)
    files.sync(partial)
    partial.replace(path)
    for folder in (path.parent, path.parent.parent):
        files.sync(folder)


def read(day: ArchivedDay) -> Iterator[Batch]:
    try:
        with path_of(day).open("rb") as file:
            if file.readline(100) != _FIRST_LINE:
                raise Invalid(f"The archived {day} is damaged, or from a later version.")
            while length := file.read(4):
                yield msgspec.msgpack.decode(file.read(int.from_bytes(length)), type=Batch)
    except OSError as error:
        raise Unavailable(
            f"The archived {day} cannot be read: {error.strerror}. Put its file back in the archive folder."
        ) from error
    except msgspec.DecodeError as error:
        raise Invalid(f"The archived {day} is damaged.") from error
