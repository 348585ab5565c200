import argparse

from mtsoffice.commands import installation


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--market", action="append", default=[], help="run only this market; can be repeated")


def run(options: argparse.Namespace) -> None:
    installation.connect()
    from apps.trading import runner

    runner.serve(options.market, installation.stop_on_signal())
