from datetime import timedelta

import pgtrigger
from django.db import models

from apps.core.actors import Role
from apps.core.models.record import Record
from apps.core.scoping import grant


class Installation(Record):
    """The single row that says whether this is a sandbox, and how far its clock is from real time."""

    readers = grant({Role.OPERATIONS})
    market_field = ""

    sandbox = models.BooleanField()
    clock_offset = models.DurationField(default=timedelta)

    class Meta:
        constraints = [
            models.CheckConstraint(name="one_installation", condition=models.Q(id=1)),
            models.CheckConstraint(
                name="production_keeps_real_time",
                condition=models.Q(sandbox=True) | models.Q(clock_offset=timedelta()),
            ),
        ]
        triggers = [
            pgtrigger.ReadOnly(name="kind_is_fixed", fields=["sandbox"]),
            pgtrigger.Protect(name="kept", operation=pgtrigger.Delete),
        ]

    def __str__(self) -> str:
        return "The sandbox" if self.sandbox else "The installation"
