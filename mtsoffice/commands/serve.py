import argparse

from mtsoffice.data_dir import SERVE_DEFAULT, DataDir
from mtsoffice.launch import LOOPBACK, add_options, launch


def configure(parser: argparse.ArgumentParser) -> None:
    add_options(parser, default_data_dir=SERVE_DEFAULT)
    parser.add_argument(
        "--host", default=LOOPBACK, metavar="H", help="the address to listen on (default: %(default)s)"
    )


def run(options: argparse.Namespace) -> None:
    launch(DataDir(options.data_dir), host=options.host, port=options.port, sandbox=False)
