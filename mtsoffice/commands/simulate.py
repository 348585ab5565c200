import argparse
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait

from apps.core.errors import WrongState
from mtsoffice.commands import installation


def configure(parser: argparse.ArgumentParser) -> None:
    installation.add_data_dir(parser)
    parser.add_argument("--port", type=int, default=8000, help="the sandbox's port, on loopback")


def run(options: argparse.Namespace) -> None:
    installation.connect(options.data_dir)
    from django.conf import settings

    from apps.core import clock
    from apps.sandbox.bondvision_simulator import Desks
    from apps.sandbox.demo import access
    from apps.sandbox.institutions import Institutions
    from apps.sandbox.simulator import Dealers

    if not clock.is_sandbox():
        raise WrongState("Simulated dealers run only in a sandbox.")
    users, stop = access.read(settings.ACCESS_FILE), installation.stop_on_signal()
    with ThreadPoolExecutor() as threads:
        runs = [
            threads.submit(program(options.port, users).run, stop)
            for program in (Dealers, Desks, Institutions)
        ]
        # If one fails, the process ends, and the supervisor starts them all again.
        wait(runs, return_when=FIRST_EXCEPTION)
        stop.set()
    for one in runs:
        one.result()
