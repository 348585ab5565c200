from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.utils.translation import gettext_lazy as _

from apps.core.models.record import Attachment


class Deadline(Attachment):
    class State(models.TextChoices):
        RUNNING = "running", _("Running")
        MET = "met", _("Met")
        MISSED = "missed", _("Missed")
        EXPIRED = "expired", _("Ran out")
        LIFTED = "lifted", _("No longer applies")

    name = models.CharField(max_length=40)
    label = models.TextField()
    due = models.DateTimeField(help_text="The last moment that is still in time.")
    article = models.TextField()
    basis = models.TextField(help_text="How the due time was worked out.")
    rulebook = models.TextField(blank=True)
    state = models.CharField(max_length=10, choices=State, default=State.RUNNING)
    reminders = ArrayField(models.DateTimeField(), default=list, help_text="Those still to send.")
    wake_at = models.DateTimeField(null=True, help_text="When the sweep next has work to do here.")
    # A missed deadline stays open for as long as the thing is still owed.
    closed_at = models.DateTimeField(null=True)

    class Meta:
        ordering = ["due", "id"]
        indexes = [
            models.Index(fields=["record_type", "record_id"]),
            models.Index(name="deadline_wake", fields=["wake_at"], condition=models.Q(wake_at__isnull=False)),
        ]
        constraints = [
            models.UniqueConstraint(
                name="one_open_deadline_per_name",
                fields=["record_type", "record_id", "name"],
                condition=models.Q(closed_at=None),
            )
        ]

    def __str__(self) -> str:
        return self.label
