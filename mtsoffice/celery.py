import os
from contextlib import suppress
from typing import Any

from celery import Celery, beat, signals
from redis import RedisError

from apps.core import bus, logs

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "mtsoffice.settings")
_WITH_TASKS = ("core", "imports", "rfq", "performance", "settlement", "billing", "reporting")
app = Celery("mtsoffice", include=[f"apps.{name}.tasks" for name in _WITH_TASKS])
app.config_from_object("django.conf:settings", namespace="CELERY")


@signals.heartbeat_sent.connect
def _worker_is_alive(**_signal: Any) -> None:
    with suppress(RedisError):
        bus.report_alive("worker")


@signals.task_prerun.connect
def _name_the_task(task_id: str, **_signal: Any) -> None:
    logs.request_id.set(task_id)


@signals.setup_logging.connect
def _keep_our_logging(**_signal: Any) -> None:
    """With a receiver here, Celery leaves the settings' logging alone."""


class Scheduler(beat.Scheduler):
    """Keeps no file: every task is a sweep, so there is nothing to remember across a restart."""

    max_interval = 1

    def tick(self, *args: Any, **kwargs: Any) -> float:
        with suppress(RedisError):
            bus.report_alive("beat")
        return super().tick(*args, **kwargs)
