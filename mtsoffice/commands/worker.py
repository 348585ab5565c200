import argparse


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--concurrency", type=int, default=4, help="at least 4: email, imports and scoring may each hold one"
    )


def run(options: argparse.Namespace) -> None:
    from mtsoffice.celery import app

    app.worker_main(
        ["--quiet", "worker", f"--concurrency={options.concurrency}", "--without-gossip", "--without-mingle"]
    )
