import argparse
from pathlib import Path

from apps.core.errors import Invalid
from mtsoffice import backups
from mtsoffice.commands import installation
from mtsoffice.data_dir import DataDir


def configure(parser: argparse.ArgumentParser) -> None:
    installation.add_data_dir(parser)
    parser.add_argument("file", type=Path, help="the tar file to write")


def run(options: argparse.Namespace) -> None:
    try:
        backups.make(DataDir(installation.folder(options.data_dir)), options.file)
    except OSError as error:
        raise Invalid(f"Cannot write {options.file}: {error.strerror}.") from error
    print(
        f"Wrote {options.file}, {options.file.stat().st_size / 2**20:,.1f} MB. It holds every record, so "
        f"keep it private."
    )
