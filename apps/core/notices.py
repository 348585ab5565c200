"""Notices reach an inbox and an email address. Both are rows, written with the action that caused them."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from django.conf import settings
from django.urls import reverse

from apps.core import bus, clock
from apps.core.models import Email, Notice, Record


def one_line(text: str) -> str:
    return " ".join(text.split())


def queue_email(*, to: str, kind: str, subject: str, body: str) -> None:
    Email.objects.create(to=to, kind=kind, subject=one_line(subject), body=body, written_at=clock.now())
    bus.nudge("deliver_emails")


@dataclass(frozen=True)
class Letter:
    """The wording of one kind of notice, with `{fields}` that `send` fills in."""

    kind: str
    subject: Any
    body: Any
    # False for what comes many times a minute, which only the inbox keeps.
    by_email: bool = True

    def send(self, *, about: Record, to: Iterable[Any], copy_to: Any = (), **fields: object) -> None:
        """`copy_to` has addresses of people who need not be users, such as a permanent representative."""
        subject = one_line(str(self.subject).format(**fields))
        body = str(self.body).format(**fields).strip()
        now = clock.now()
        notices = Notice.objects.bulk_create(
            Notice(
                **about.reference,
                user=user,
                market=about.market_code or "",
                kind=self.kind,
                subject=subject,
                body=body,
                sent_at=now,
            )
            for user in dict.fromkeys(to)
        )
        if not self.by_email:
            return
        Email.objects.bulk_create(
            Email(
                to=notice.user.email,
                kind=self.kind,
                subject=subject,
                body=f"{body}\n\n{settings.PUBLIC_URL}{reverse('follow_notice', args=[notice.pk])}",
                written_at=now,
            )
            for notice in notices
        )
        for address in {one.lower() for one in copy_to if one} - {one.user.email.lower() for one in notices}:
            queue_email(to=address, kind=self.kind, subject=subject, body=body)
        bus.nudge("deliver_emails")
