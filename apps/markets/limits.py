"""Time limits of days, months or years: they start the day after the event, and end with their last day."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import Any, Literal, NamedTuple

from django.db.models import CharField
from django.db.models.functions import Cast
from django.dispatch import receiver
from django.utils.translation import gettext as _

from apps.core import calendars, clock, formats
from apps.core.deadlines import R, TimeLimit
from apps.core.errors import Invalid, WrongState
from apps.core.models import Deadline
from apps.markets.models import Closure, Market
from apps.markets.signals import timetable_changed

_REMINDER_DAYS = (7, 2)
_firms_limits: list["FirmLimit[Any]"] = []


class Limit(NamedTuple):
    due: datetime
    article: str
    basis: str

    def start(self, kind: TimeLimit[R], record: R) -> datetime:
        reminders = [self.due - timedelta(days=days) for days in _REMINDER_DAYS]
        kind.move(record, due=self.due, article=self.article, basis=self.basis, reminders=reminders)
        return self.due

    def for_a_firm(self, market: Market) -> "Limit":
        """A firm's limit that ends on a closed day runs to the next trading day. The operator's does not."""
        day = market.day_of(self.due)
        moved = market.timetable.calendar.add(day, 0)
        if moved == day:
            return self
        why = _("The market is closed on {}, so it runs to the next trading day.").format(formats.day(day))
        return Limit(market.end_of(moved), self.article, f"{self.basis} {why}")


def count(
    market: Market,
    number: int,
    unit: Literal["days", "months", "years"],
    event: object,
    day: date,
    article: str,
) -> Limit:
    months = {"days": 0, "months": number, "years": 12 * number}[unit]
    last = calendars.add_months(day, months) if months else day + timedelta(days=number)
    basis = _("{number} {unit} from {event} on {day}.").format(
        number=number, unit=unit if number != 1 else unit[:-1], event=event, day=formats.day(day)
    )
    return Limit(market.end_of(last), article, basis)


def is_running(due: datetime | None) -> bool:
    """By the clock, so that a stopped worker gives nobody more time."""
    return due is not None and clock.now() <= due


def require_running(due: datetime | None, what: object, article: str) -> None:
    if due is not None and not is_running(due):
        message = _("The time for {what} ended on {due}.").format(what=what, due=formats.when(due))
        raise WrongState(message, article=article)


def past_day(market: Market, day: date | None, earliest: date, field: str) -> date:
    """The day of something that staff record afterwards. With none, today."""
    if day and not earliest <= day <= market.today:
        raise Invalid(_("Give a day from {} up to today.").format(formats.day(earliest)), field=field)
    return day or market.today


@dataclass(frozen=True)
class FirmLimit(TimeLimit[R]):
    """Its end is kept in the record's `field`, and moves if staff close its last day."""

    field: str = ""

    def __post_init__(self) -> None:
        super().__post_init__()
        _firms_limits.append(self)

    def run(self, record: R, limit: Limit) -> None:
        market = Market.objects.get(pk=record.market_code)
        setattr(record, self.field, limit.for_a_firm(market).start(self, record))


@receiver(timetable_changed, sender=Closure)
def _follow_a_closure(market: Market, **_signal: Any) -> None:
    """A closure that is withdrawn takes back no time."""
    calendar = Market.objects.get(pk=market.pk).timetable.calendar
    for kind in _firms_limits:
        records = kind.model._default_manager.filter(market=market)
        running = Deadline.objects.filter(
            record_type=kind.model._meta.label_lower, name=kind.name, closed_at=None, due__gte=clock.now()
        )
        for one in running.filter(record_id__in=records.values(text=Cast("pk", CharField()))):
            if not calendar.is_open(market.day_of(one.due)):
                record = records.get(pk=one.record_id).locked()
                if running.filter(pk=one.pk).exists():
                    kind.run(record, Limit(one.due, one.article, one.basis))
                    record.save()
