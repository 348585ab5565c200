import argparse

from mtsoffice.commands import installation


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--sandbox", action="store_true", help="create a sandbox; this can never be changed")


def run(options: argparse.Namespace) -> None:
    installation.connect()
    from mtsoffice import preparation

    preparation.prepare(sandbox=options.sandbox)
