"""What the commands that work on an installation share."""

import argparse
import os
import signal
import threading
from pathlib import Path

from apps.core.errors import Unavailable
from mtsoffice.data_dir import DEMO_DEFAULT, SERVE_DEFAULT


def add_data_dir(parser: argparse.ArgumentParser) -> None:
    help_text = f"the installation's folder (default: {SERVE_DEFAULT}, or else {DEMO_DEFAULT})"
    parser.add_argument("--data-dir", type=Path, metavar="D", help=help_text)


def folder(given: Path | None) -> Path:
    usual = SERVE_DEFAULT if SERVE_DEFAULT.is_dir() else DEMO_DEFAULT
    return given or Path(os.environ.get("MTSOFFICE_DATA_DIR") or usual)


def connect(data_dir: Path | None = None) -> None:
    """Sets Django up, and refuses plainly if the database does not answer."""
    import django
    from django.db import OperationalError, connection

    os.environ["MTSOFFICE_DATA_DIR"] = path = str(folder(data_dir))
    django.setup()
    try:
        connection.ensure_connection()
    except OperationalError as error:
        if os.environ.get("DATABASE_URL"):
            raise Unavailable(f"The database does not answer: {' '.join(str(error).split())}") from None
        raise Unavailable(
            f"No installation is running in {path}. Start it first, or give --data-dir."
        ) from None


def stop_on_signal() -> threading.Event:
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    return stop
