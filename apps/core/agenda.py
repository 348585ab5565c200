"""The deadlines and hearings that a user may see, as a list and as an iCalendar file."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from urllib.parse import urlsplit

from django.conf import settings
from django.db.models import CharField
from django.db.models.functions import Cast
from django.utils import timezone

from apps.core import clock, deadlines, formats, registry, scoping
from apps.core.actors import Actor
from apps.core.models import Deadline, Record

MOST = 2_000


@dataclass(frozen=True)
class Entry:
    deadline: Deadline
    record: Record
    collection: str
    url: str

    @property
    def is_event(self) -> bool:
        return deadlines.limit_of(self.deadline).is_event

    @property
    def is_overdue(self) -> bool:
        return not self.is_event and self.deadline.due < clock.now()


def entries(actor: Actor, *, only_mine: bool = False) -> list[Entry]:
    """Soonest first. The user's own are those that it is reminded of."""
    found = []
    for resource in registry.resources():
        if not (resource.in_calendar and scoping.may_read(resource.model, actor)):
            continue
        records = resource.records(actor)
        ids = records.values(text=Cast("pk", CharField()))
        running = deadlines.shown(resource.model._meta.label_lower).filter(closed_at=None, record_id__in=ids)[
            :MOST
        ]
        by_id = records.in_bulk([int(one.record_id) for one in running])
        for one in running:
            record = by_id[int(one.record_id)]
            if record.confides_in(actor) and (
                not only_mine or actor.user_id in {user.pk for user in deadlines.limit_of(one).tell(record)}
            ):
                found.append(Entry(one, record, resource.name, registry.url_of(record, actor)))
    return sorted(found, key=lambda entry: (entry.deadline.due, entry.deadline.pk))[:MOST]


def _span(entry: Entry) -> tuple[object, object]:
    """A limit that runs to the end of a day is an all-day event, which no time zone moves to the next."""
    due = entry.deadline.due
    if due.microsecond == 999_999:
        market = getattr(entry.record, "market", None)
        day = market.day_of(due) if market else timezone.localdate(due)
        return day, day + timedelta(days=1)
    return due.astimezone(UTC), due.astimezone(UTC) + timedelta(hours=1)


def as_icalendar(found: list[Entry]) -> bytes:
    from icalendar import Calendar, Event

    calendar, host = Calendar(), urlsplit(settings.PUBLIC_URL).hostname
    for name, value in (
        ("prodid", "-//mtsoffice//deadlines//EN"),
        ("version", "2.0"),
        ("x-wr-calname", "mtsoffice"),
    ):
        calendar.add(name, value)
    for entry in found:
        event, deadline = Event(), entry.deadline
        terms = dict(zip(("dtstart", "dtend"), _span(entry), strict=True)) | {
            "uid": f"deadline-{deadline.pk}@{host}",
            "dtstamp": datetime.now(UTC),
            "summary": f"{deadline.label}: {entry.record}",
            "description": f"{formats.when(deadline.due)} ({deadline.article})\n{deadline.basis}",
            "url": f"{settings.PUBLIC_URL}{entry.url}",
            "transp": "OPAQUE" if entry.is_event else "TRANSPARENT",
        }
        for name, term in terms.items():
            event.add(name, term)
        calendar.add_component(event)
    return calendar.to_ical()
