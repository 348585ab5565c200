from datetime import timedelta

from celery import shared_task

from apps.core import clock
from apps.rfq.models import AnsweredCommand


@shared_task
def forget_commands() -> None:
    """An id counts for one trading day, in whichever time zone."""
    AnsweredCommand.objects.filter(day__lt=clock.now().date() - timedelta(days=2)).delete()
