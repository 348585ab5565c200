import argparse
import os
import subprocess
from pathlib import Path

from apps.core.errors import Invalid
from mtsoffice import backups
from mtsoffice.data_dir import DataDir
from mtsoffice.launch import MTSOFFICE


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--data-dir", type=Path, required=True, metavar="D", help="a new or empty folder")
    parser.add_argument("file", type=Path, help="what `backup` wrote")


def run(options: argparse.Namespace) -> None:
    data_dir = DataDir(options.data_dir)
    environment = {**os.environ, "MTSOFFICE_DATA_DIR": str(data_dir.path)}
    try:
        with backups.restored(options.file, data_dir) as manifest:
            print(f"Restored the backup of {manifest['made_at']}.", flush=True)
            for step in (["prepare", *["--sandbox"] * manifest["sandbox"]], ["verify"]):
                if subprocess.run([*MTSOFFICE, *step], env=environment).returncode:
                    raise Invalid(f"The data is in {data_dir.path}, but `{step[0]}` failed on it.")
    except OSError as error:
        raise Invalid(f"Cannot use {error.filename or options.file}: {error.strerror}.") from error
    print(
        f"Start it with: mtsoffice {'demo' if manifest['sandbox'] else 'serve'} --data-dir {options.data_dir}"
    )
