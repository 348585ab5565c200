"""Sends waiting emails by SMTP. An email leaves at least once."""

import logging
import time
from datetime import timedelta
from email.utils import parseaddr
from smtplib import SMTPRecipientsRefused

from django.conf import settings
from django.core.mail import EmailMessage
from django.db import transaction
from django.utils import timezone

from apps.core import clock, locks
from apps.core.models import Email

log = logging.getLogger(__name__)
# The wait doubles from 15 seconds up to an hour, so 32 attempts span about a day.
MAX_ATTEMPTS = 32
_ROUND_SECONDS = 30


def _send(email: Email) -> None:
    if not settings.EMAIL_HOST:
        if clock.is_sandbox():
            return  # The sandbox's mailbox page is its only destination.
        raise ConnectionError("No mail server is set. Set SMTP_URL.")
    domain = parseaddr(settings.DEFAULT_FROM_EMAIL)[1].rpartition("@")[2]
    headers = {"Message-ID": f"<{email.message_id}@{domain}>", "Auto-Submitted": "auto-generated"}
    EmailMessage(email.subject, email.body, to=[email.to], headers=headers).send()


def _attempt(email: Email) -> None:
    email.attempts += 1
    try:
        _send(email)
    except (OSError, ValueError) as error:
        log.warning("Email %s, attempt %s: %s", email.pk, email.attempts, error)
        email.last_error = str(error)
        email.next_attempt_at = timezone.now() + timedelta(seconds=min(15 * 2 ** (email.attempts - 1), 3600))
        unknown_address = isinstance(error, SMTPRecipientsRefused) and all(
            code >= 500 for code, _ in error.recipients.values()
        )
        if unknown_address or email.attempts >= MAX_ATTEMPTS:
            email.give_up()
    else:
        email.deliver()
    email.save()


def deliver_waiting() -> None:
    stop_at = time.monotonic() + _ROUND_SECONDS
    while time.monotonic() < stop_at:
        with transaction.atomic():
            # One sender at a time, so that a slow mail server never takes every worker from the deadlines.
            if not locks.try_hold("email outbox"):
                return
            due = Email.objects.filter(state=Email.State.WAITING, next_attempt_at__lte=timezone.now())
            email = due.order_by("next_attempt_at", "id").first()
            if email is None:
                return
            _attempt(email)
