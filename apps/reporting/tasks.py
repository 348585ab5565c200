import logging
import time

from celery import shared_task

from apps.core import clock, locks
from apps.markets.models import with_books
from apps.reporting import following, journal_days, reports

log = logging.getLogger(__name__)
_ROUND_SECONDS = 30


@shared_task
def publish() -> None:
    clock.forget()
    stop_at = time.monotonic() + _ROUND_SECONDS
    while following.step() and time.monotonic() < stop_at:
        pass


@shared_task(soft_time_limit=3_600 + _ROUND_SECONDS, time_limit=3_700)
def run_reports() -> None:
    clock.forget()
    stop_at = time.monotonic() + _ROUND_SECONDS
    while reports.make_next() and time.monotonic() < stop_at:
        pass


@shared_task(soft_time_limit=3_600, time_limit=3_700)
def close_days() -> None:
    clock.forget()
    stop_at = time.monotonic() + _ROUND_SECONDS
    with locks.alone("closing days") as is_mine:
        for market in with_books() if is_mine else ():
            try:
                reports.ask_for_transactions(market)
                reports.ask_for_quality(market)
                while journal_days.sum_up_next(market) and time.monotonic() < stop_at:
                    pass
            except Exception:
                log.exception(
                    "Closing a day of %s failed. It will be tried again, and the others go on.", market.pk
                )
