import argparse


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--concurrency", type=int, default=3, help="at least 3: one may be sending email, and one importing"
    )


def run(options: argparse.Namespace) -> None:
    from mtsoffice.celery import app

    app.worker_main(
        ["--quiet", "worker", f"--concurrency={options.concurrency}", "--without-gossip", "--without-mingle"]
    )
