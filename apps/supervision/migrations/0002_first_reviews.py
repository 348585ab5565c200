"""Members that signed before there were reviews get the deadline of their first."""

from datetime import timedelta
from typing import Any

from django.db import migrations


def schedule(apps: Any, schema_editor: Any) -> None:
    Deadline = apps.get_model("core.Deadline")
    for member in apps.get_model("participants.Membership").objects.exclude(signed_at=None):
        due = member.signed_at + timedelta(days=365)
        reminders = [due - timedelta(days=days) for days in (60, 7)]
        Deadline.objects.create(
            record_type="participants.membership",
            record_id=str(member.pk),
            name="review",
            label="Yearly review",
            due=due,
            article="FR 2.5" if member.market_id == "FR" else "EBM 3.3.1 i",
            basis="A year from its signature.",
            reminders=reminders,
            wake_at=reminders[0],
        )


class Migration(migrations.Migration):
    dependencies = [
        ("supervision", "0001_membership"),
        ("core", "0002_membership"),
        ("participants", "0004_membership"),
    ]
    operations = [migrations.RunPython(schedule, migrations.RunPython.noop)]
