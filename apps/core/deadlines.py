"""Time limits are rows. A sweep reminds and expires them in order, once each, however late it runs."""

import logging
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any, Generic, TypeVar

from django.db.models import QuerySet
from django.utils.translation import gettext_lazy as _

from apps.core import audit, bus, clock, formats
from apps.core.actors import SYSTEM
from apps.core.models import Deadline, Record
from apps.core.notices import Letter

log = logging.getLogger(__name__)
R = TypeVar("R", bound=Record)
_RETRY = timedelta(seconds=30)
_limits: dict[tuple[str, str], "TimeLimit[Any]"] = {}

REMINDER = Letter(
    "deadline_reminder",
    _("Reminder: {label}, {record}"),
    _("{record}: “{label}” is due by {due} ({article})."),
)
COMING = Letter("deadline_reminder", REMINDER.subject, _("{record}: “{label}” is on {due} ({article})."))
MISSED = Letter(
    "deadline_missed",
    _("Overdue: {label}, {record}"),
    _("{record}: “{label}” was due by {due} ({article}), and is still open."),
)


@dataclass(frozen=True)
class TimeLimit(Generic[R]):
    """A kind of deadline on a kind of record."""

    model: type[R]
    name: str
    label: Any
    # The users who are reminded, and told if it is missed.
    tell: Callable[[R], Iterable[Any]] = lambda record: ()
    # What follows when time runs out. Without it, the deadline stays open as overdue.
    expire: Callable[[R], object] | None = None
    # False for an errand that is due at once, which only the worker needs to see.
    shown: bool = True
    # Who is also told if it is missed.
    escalate: Callable[[R], Iterable[Any]] = lambda record: ()
    # Something happens at that time, such as a hearing, and nothing is owed by it.
    is_event: bool = False

    def __post_init__(self) -> None:
        _limits[self.model._meta.label_lower, self.name] = self

    def row(
        self, record: R, *, due: datetime, article: str, basis: object, reminders: Iterable[datetime] = ()
    ) -> Deadline:
        """Not yet saved, for a caller that starts many at once."""
        ahead = sorted(moment for moment in reminders if clock.now() < moment < due)
        return Deadline(
            **record.reference,
            name=self.name,
            label=str(self.label),
            due=due,
            article=article,
            basis=str(basis),
            rulebook=record.rulebook_label,
            reminders=ahead,
            wake_at=ahead[0] if ahead else due,
        )

    def start(
        self, record: R, *, due: datetime, article: str, basis: object, reminders: Iterable[datetime] = ()
    ) -> None:
        self.row(record, due=due, article=article, basis=basis, reminders=reminders).save()
        if due < clock.now():
            bus.nudge("sweep_deadlines")

    def move(
        self, record: R, *, due: datetime, article: str, basis: object, reminders: Iterable[datetime] = ()
    ) -> None:
        """Starts it, or gives the running one a new time."""
        new = self.row(record, due=due, article=article, basis=basis, reminders=reminders)
        terms = {
            name: getattr(new, name) for name in ("due", "wake_at", "article", "basis", "reminders", "state")
        }
        if not Deadline.objects.filter(**record.reference, name=self.name, closed_at=None).update(**terms):
            self.start(record, due=due, article=article, basis=basis, reminders=new.reminders)

    def meet(self, record: R) -> None:
        _close(record, Deadline.State.MET, name=self.name)

    def was_met(self, record: R) -> None:
        """For one that ran to its end, although what it asked for came in time."""
        of(record).filter(name=self.name).update(state=Deadline.State.MET)

    def lift(self, record: R) -> None:
        _close(record, Deadline.State.LIFTED, name=self.name)


def limit_of(deadline: Deadline) -> TimeLimit[Any]:
    return _limits[deadline.record_type, deadline.name]


def lift_all(record: Record) -> None:
    _close(record, Deadline.State.LIFTED)


def _close(record: Record, state: Deadline.State, **which: str) -> None:
    now = clock.now()
    for deadline in Deadline.objects.filter(**record.reference, **which, closed_at=None):
        # Lateness is a matter of the clock, whether or not a sweep has noticed it yet.
        is_late = now > deadline.due and not limit_of(deadline).is_event
        deadline.state = Deadline.State.MISSED if is_late else state
        deadline.closed_at, deadline.wake_at = now, None
        deadline.save()


def shown(model: str) -> QuerySet[Deadline]:
    errands = [limit.name for (label, _name), limit in _limits.items() if label == model and not limit.shown]
    return Deadline.objects.filter(record_type=model).exclude(name__in=errands)


def of(record: Record) -> QuerySet[Deadline]:
    return shown(record._meta.label_lower).filter(record_id=str(record.pk))


def open_for(records: Sequence[Record]) -> dict[str, list[Deadline]]:
    """The open deadlines of records of one type, soonest first, keyed by the record's id as text."""
    found: dict[str, list[Deadline]] = defaultdict(list)
    if records:
        ids = [str(record.pk) for record in records]
        for deadline in shown(records[0]._meta.label_lower).filter(record_id__in=ids, closed_at=None):
            found[deadline.record_id].append(deadline)
    return found


def sweep(*only: type[Record]) -> None:
    """Every deadline that is due, or just those of these kinds of record."""
    waiting = Deadline.objects.order_by("wake_at", "id")
    if only:
        waiting = waiting.filter(record_type__in=[model._meta.label_lower for model in only])
    while deadline := waiting.filter(wake_at__lt=clock.now()).first():
        try:
            _wake(deadline)
        except Exception:
            log.exception("Deadline %s failed. It will be tried again, and the others go on.", deadline.pk)
            Deadline.objects.filter(pk=deadline.pk, wake_at__isnull=False).update(
                wake_at=clock.now() + _RETRY
            )


def _wake(deadline: Deadline) -> None:
    with audit.audited():
        # Deadlines change only under their record's lock, so a second sweep finds this one done.
        record = deadline.record_model._default_manager.get(pk=deadline.record_id).locked()
        deadline.refresh_from_db()
        now = clock.now()
        if deadline.wake_at is None or deadline.wake_at >= now:
            return
        limit = limit_of(deadline)
        deadline.reminders = [moment for moment in deadline.reminders if moment >= now]
        if now <= deadline.due:
            deadline.wake_at = deadline.reminders[0] if deadline.reminders else deadline.due
            deadline.save()
            _tell(COMING if limit.is_event else REMINDER, _("Reminder sent"), limit, deadline, record)
        elif deadline.wake_at < deadline.due:
            # Its reminder was slept through. It takes its turn again, by the time that it was due.
            deadline.wake_at = deadline.due
            deadline.save()
        elif limit.expire is None:
            deadline.state, deadline.wake_at = Deadline.State.MISSED, None
            deadline.save()
            _tell(MISSED, _("Deadline missed"), limit, deadline, record)
        else:
            deadline.state = Deadline.State.MET if limit.is_event else Deadline.State.EXPIRED
            deadline.wake_at, deadline.closed_at = None, now
            deadline.save()
            limit.expire(record)


def _tell(letter: Letter, summary: object, limit: TimeLimit[R], deadline: Deadline, record: R) -> None:
    due = formats.when(deadline.due)
    to = [*limit.tell(record), *(limit.escalate(record) if letter is MISSED else ())]
    if not to and letter is not MISSED:
        return
    letter.send(about=record, to=to, record=record, label=deadline, due=due, article=deadline.article)
    details = {"deadline": deadline.label, "due": due}
    audit.write(
        audit.entry(
            record,
            letter.kind,
            summary,
            actor=SYSTEM,
            details=details,
            article=deadline.article,
            internal=True,
        )
    )
