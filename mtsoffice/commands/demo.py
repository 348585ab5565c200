import argparse

from mtsoffice.data_dir import DEMO_DEFAULT, DataDir
from mtsoffice.launch import LOOPBACK, add_options, launch


def configure(parser: argparse.ArgumentParser) -> None:
    add_options(parser, default_data_dir=DEMO_DEFAULT)
    parser.add_argument("--quiet-market", action="store_true", help="leave the simulated dealers off")


def run(options: argparse.Namespace) -> None:
    launch(
        DataDir(options.data_dir),
        host=LOOPBACK,
        port=options.port,
        sandbox=True,
        simulate=not options.quiet_market,
    )
