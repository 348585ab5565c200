import argparse


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--concurrency",
        type=int,
        default=6,
        help="at least 6: email, imports, scoring, settlement and reports may each hold one",
    )


def run(options: argparse.Namespace) -> None:
    from mtsoffice.celery import app

    app.worker_main(
        ["--quiet", "worker", f"--concurrency={options.concurrency}", "--without-gossip", "--without-mingle"]
    )
