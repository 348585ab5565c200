import argparse
from datetime import date, timedelta

from apps.core.errors import Invalid
from mtsoffice.commands import installation

# Disputes and scores still read these.
_KEPT_DAYS = 7


def configure(parser: argparse.ArgumentParser) -> None:
    installation.add_data_dir(parser)
    parser.add_argument(
        "--before", type=date.fromisoformat, required=True, metavar="YYYY-MM-DD", help="the first day to keep"
    )


def run(options: argparse.Namespace) -> None:
    installation.connect(options.data_dir)
    from django.conf import settings
    from django.utils.translation import gettext as _

    from apps.core import audit, locks
    from apps.core.actors import SYSTEM
    from apps.markets.models import with_books
    from apps.trading import journal
    from apps.trading.models import JournalBatch

    if any(options.before > market.today - timedelta(days=_KEPT_DAYS) for market in with_books()):
        raise Invalid(f"The last {_KEPT_DAYS} days stay in the database. Give an earlier --before.")
    for market in with_books():
        days = (
            JournalBatch.objects.filter(market=market, day__lt=options.before)
            .order_by("day")
            .values_list("day", flat=True)
        )
        moved = 0
        for day in list(days.distinct()):
            try:
                with audit.audited() as entries:
                    locks.hold("archive")
                    if days.filter(day=day).exists() and journal.archive(market.pk, day):
                        moved += 1
                        entries.append(
                            audit.entry(
                                market,
                                "archive",
                                _("A day of the journal archived"),
                                actor=SYSTEM,
                                details={"day": day},
                                internal=True,
                            )
                        )
            except OSError as error:
                raise Invalid(
                    f"Cannot write to {settings.ARCHIVE_DIR}: {error.strerror}. The day stays in the "
                    f"database."
                ) from error
        print(f"{market.code}: {moved:,} days moved to {settings.ARCHIVE_DIR / market.code}.")
