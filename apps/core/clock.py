"""Business time. In a sandbox it is real time plus an offset that every process reads from the database."""

import time
from datetime import datetime, timedelta

from django.db.models import F
from django.utils import timezone

from apps.core.models import Installation

# Requests and tasks call `forget`, and engine batches `check`, so each sees a move that came before it.
_KEEP_SECONDS = 0.5
_seen: tuple[float, Installation] | None = None


def _installation() -> Installation:
    global _seen
    seen = _seen
    if seen is None or (seen[1].sandbox and time.monotonic() - seen[0] > _KEEP_SECONDS):
        seen = _seen = (time.monotonic(), Installation.objects.get())
    return seen[1]


def forget(**_signal: object) -> None:
    """Production's row never changes, so only a sandbox reads it again."""
    global _seen
    seen = _seen
    if seen is not None and seen[1].sandbox:
        _seen = None


def check(offset: timedelta) -> None:
    """For a caller that has just read the offset itself."""
    global _seen
    seen = _seen
    if seen is not None and seen[1].sandbox:
        _seen = (time.monotonic(), seen[1]) if seen[1].clock_offset == offset else None


def is_sandbox() -> bool:
    return _installation().sandbox


def now() -> datetime:
    return timezone.now() + _installation().clock_offset


def shift(by: timedelta) -> None:
    """The database refuses this in production."""
    Installation.objects.update(clock_offset=F("clock_offset") + by)
    forget()
