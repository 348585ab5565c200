import time

from celery import shared_task

from apps.core import clock
from apps.settlement import instructing, outbox

_ROUND_SECONDS = 30


@shared_task
def instruct() -> None:
    clock.forget()
    stop_at = time.monotonic() + _ROUND_SECONDS
    while (instructing.step() | outbox.deliver()) and time.monotonic() < stop_at:
        pass
