"""Sweeps. Each finds its work in the database, so running one twice, or late, does no harm."""

from celery import shared_task
from django.contrib.sessions.backends.db import SessionStore

from apps.core import clock, deadlines, outbox
from apps.core.api import idempotency


@shared_task
def sweep_deadlines() -> None:
    clock.forget()
    deadlines.sweep()


@shared_task
def deliver_emails() -> None:
    outbox.deliver_waiting()


@shared_task
def forget_replies() -> None:
    idempotency.forget_old()


@shared_task
def forget_sessions() -> None:
    SessionStore.clear_expired()
