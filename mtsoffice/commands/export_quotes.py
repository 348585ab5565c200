import argparse
from pathlib import Path

from apps.core.errors import Invalid
from mtsoffice.commands import installation
from mtsoffice.commands.table_file import day_argument


def configure(parser: argparse.ArgumentParser) -> None:
    installation.add_data_dir(parser)
    parser.add_argument("--market", required=True, help="the market's code, such as FR or BE")
    parser.add_argument(
        "--date", required=True, type=day_argument, help="a day that is scored, as 2026-03-02"
    )
    parser.add_argument(
        "folder", metavar="FOLDER", type=Path, help="where to write quotes.csv and instruments.csv"
    )


def run(options: argparse.Namespace) -> None:
    installation.connect(options.data_dir)
    from apps.core import audit
    from apps.core.actors import SYSTEM
    from apps.core.tables.export import write_csv
    from apps.performance import quotes_file, services
    from apps.performance.models import ScoringDay

    scored = ScoringDay.objects.exclude(state=ScoringDay.State.RUNNING)
    day = scored.filter(market=options.market.upper(), day=options.date).first()
    if day is None:
        raise Invalid(f"{options.date} is not scored on {options.market}.")
    made = quotes_file.Export(day)
    try:
        options.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        for name, headings, rows in (
            ("instruments.csv", quotes_file.INSTRUMENTS, made.instruments()),
            ("quotes.csv", quotes_file.QUOTES, made.quotes()),
        ):
            with (options.folder / name).open("w", encoding="utf-8", newline="") as file:
                write_csv(file, headings, rows)
            print(options.folder / name)
    except OSError as error:
        raise Invalid(f"{error.filename or options.folder}: {error.strerror}.") from error
    audit.write(services.export_quotes.entry(day, SYSTEM, {}))
