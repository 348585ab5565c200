"""Redis carries messages and signs of life. It never holds the only copy of anything acknowledged."""

import logging
from collections.abc import Callable
from functools import cache

from celery import Celery
from django.conf import settings
from django.db import transaction
from redis import Redis
from redis.backoff import NoBackoff
from redis.retry import Retry

log = logging.getLogger(__name__)
ALIVE_SECONDS = 8


def key(*parts: str) -> str:
    return ":".join((settings.REDIS_PREFIX, *parts))


@cache
def client() -> Redis:
    # No retry: repeating a push or a pop whose answer was lost would double or drop a command.
    return Redis.from_url(
        settings.REDIS_URL,
        socket_timeout=15,
        socket_connect_timeout=2,
        max_connections=1_000,
        retry=Retry(NoBackoff(), 0),
    )


def report_alive(name: str) -> None:
    client().set(key("alive", name), 1, ex=ALIVE_SECONDS)


def is_alive(name: str) -> bool:
    return bool(client().exists(key("alive", name)))


@cache
def _sender(app: str, task: str) -> Callable[[], None]:
    producer = Celery(set_as_current=False)
    producer.config_from_object("django.conf:settings", namespace="CELERY")

    def send() -> None:
        try:
            producer.send_task(f"apps.{app}.tasks.{task}", expires=30, ignore_result=True, retry=False)
        except Exception as error:
            log.warning("Could not nudge %s, so it waits for the next sweep: %s", task, error)

    return send


def nudge(task: str, *, app: str = "core") -> None:
    """Asks a worker to sweep right after the commit. If this is lost, beat's next sweep does the work."""
    send = _sender(app, task)
    if all(queued[1] is not send for queued in transaction.get_connection().run_on_commit):
        transaction.on_commit(send)
