from celery import shared_task

from apps.core import bus, clock, deadlines
from apps.performance import schedule


@shared_task(soft_time_limit=1_800, time_limit=1_830)
def keep_scores() -> None:
    clock.forget()
    # After downtime, a benchmark that was due to be replaced must be replaced before its days are scored.
    deadlines.sweep()
    if not schedule.sweep():
        bus.nudge("keep_scores", app="performance")
