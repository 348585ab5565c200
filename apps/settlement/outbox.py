"""Writes waiting messages into each institution's folder, in order. A message leaves at least once."""

import logging
from pathlib import Path

from django.conf import settings
from django.db import transaction

from apps.core import clock, files, locks
from apps.settlement.models import Message

log = logging.getLogger(__name__)
_A_COMMIT = 200


def _write(folder: Path, messages: list[Message]) -> None:
    """A file gets its name only once it is whole, so a gateway never collects half of one."""
    staging = settings.SETTLEMENT_DIR / ".partial"
    for one in (folder, staging):
        one.mkdir(parents=True, exist_ok=True)
    for message in messages:
        partial = staging / str(message)
        partial.write_bytes(message.xml)
        files.sync(partial)
        partial.replace(folder / str(message))
    files.sync(folder)


@transaction.atomic
def deliver() -> bool:
    """True if there may be more. A folder that cannot be written holds up no other."""
    if not locks.try_hold("settlement outbox"):
        return False
    waiting, has_more = Message.objects.filter(written_at=None), False
    for code in set(waiting.values_list("instruction__institution__code", flat=True).order_by().distinct()):
        batch = list(
            waiting.filter(instruction__institution__code=code).select_related("instruction")[:_A_COMMIT]
        )
        these = Message.objects.filter(pk__in=[one.pk for one in batch])
        try:
            _write(settings.SETTLEMENT_DIR / str(code), batch)
        except OSError as error:
            log.warning("Could not write to the folder of %s: %s", code, error)
            these.update(last_error=error.strerror or str(error))
        else:
            these.update(written_at=clock.now(), last_error="")
            has_more |= len(batch) == _A_COMMIT
    return has_more
