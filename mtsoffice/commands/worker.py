import argparse


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--concurrency", type=int, default=2, help="at least 2: one may be busy sending email"
    )


def run(options: argparse.Namespace) -> None:
    from mtsoffice.celery import app

    app.worker_main(
        ["--quiet", "worker", f"--concurrency={options.concurrency}", "--without-gossip", "--without-mingle"]
    )
