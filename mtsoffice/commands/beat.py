import argparse


def configure(parser: argparse.ArgumentParser) -> None:
    """It takes no options."""


def run(options: argparse.Namespace) -> None:
    from mtsoffice.celery import app

    app.start(["--quiet", "beat", "--scheduler=mtsoffice.celery:Scheduler"])
