from celery import shared_task

from apps.core import clock
from apps.imports import services


@shared_task(soft_time_limit=900, time_limit=930)
def run_imports() -> None:
    clock.forget()
    services.sweep()
