"""Which instructions need staff, and why. It goes by the clock, so nothing has to mark them."""

from typing import Any

from django.db.models import Case, Q, QuerySet, TextChoices, Value, When
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.core import clock
from apps.settlement.models import Instruction

State = Instruction.State


class Why(TextChoices):
    PROBLEM = "problem", _("To be put right")
    REJECTED = "rejected", _("Rejected")
    HELD = "held", _("Held")
    UNACKNOWLEDGED = "unacknowledged", _("Unacknowledged")
    OVERDUE = "overdue", _("Past its date")


def _tests() -> dict[Why, Q]:
    now = clock.now()
    return {
        Why.PROBLEM: ~Q(problem=""),
        # An institution can also cancel one of its own accord.
        Why.REJECTED: Q(state__in=[State.REJECTED, State.CANCELLED], is_current=True),
        Why.HELD: Q(state=State.HELD),
        Why.UNACKNOWLEDGED: Q(state__in=[State.SENT, State.CANCELLING], answer_by__lt=now),
        Why.OVERDUE: Q(state__in=Instruction.PENDING, settlement_date__lt=timezone.localdate(now)),
    }


def waiting() -> Q:
    return Q(*_tests().values(), _connector=Q.OR)


def annotated(instructions: Any) -> QuerySet[Instruction]:
    reasons = (When(test, then=Value(why.value)) for why, test in _tests().items())
    return instructions.annotate(queue=Case(*reasons, default=Value("")))


def of(one: Instruction) -> str:
    return (
        one if hasattr(one, "queue") else annotated(Instruction.objects.only("state")).get(pk=one.pk)
    ).queue
