import argparse

from apps.core.errors import WrongState
from mtsoffice.commands import installation


def configure(parser: argparse.ArgumentParser) -> None:
    installation.add_data_dir(parser)
    parser.add_argument("--port", type=int, default=8000, help="the sandbox's port, on loopback")


def run(options: argparse.Namespace) -> None:
    installation.connect(options.data_dir)
    from django.conf import settings

    from apps.core import clock
    from apps.sandbox.demo import access
    from apps.sandbox.simulator import Dealers

    if not clock.is_sandbox():
        raise WrongState("Simulated dealers run only in a sandbox.")
    Dealers(options.port, access.read(settings.ACCESS_FILE)).run(installation.stop_on_signal())
