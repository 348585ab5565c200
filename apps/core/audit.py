"""The audit trail: numbered without gaps, each entry sealed with the digest of the one before."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from django.core.files import File
from django.db import transaction
from django.utils.translation import gettext as _

from apps.core import bulk, clock, locks
from apps.core.actors import Actor
from apps.core.errors import Invalid
from apps.core.models import AuditEntry, Record

_pending: ContextVar[list[AuditEntry] | None] = ContextVar("pending_audit_entries", default=None)


@contextmanager
def audited() -> Iterator[list[AuditEntry]]:
    """A transaction whose entries join the chain at its very end.

    The chain's lock is then always the last one taken, so it is brief and cannot be part of a deadlock.
    """
    outer = _pending.get()
    entries: list[AuditEntry] = []
    token = _pending.set(entries)
    try:
        with transaction.atomic():
            yield entries
            if outer is None:
                _append(entries)
            else:
                outer.extend(entries)
    finally:
        _pending.reset(token)


def _append(entries: list[AuditEntry]) -> None:
    if not entries:
        return
    locks.hold("audit trail")
    number, digest = AuditEntry.objects.order_by("-id").values_list("id", "digest").first() or (0, "")
    for entry in entries:
        number += 1
        entry.id = number
        entry.digest = digest = entry.seal(digest)
    bulk.insert(entries)


def plain(value: object) -> object:
    """JSON without floats, which the database would not hand back digit for digit."""
    if value is None or isinstance(value, bool | int):
        return value
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, File):
        return value.name
    if isinstance(value, Decimal):
        return f"{value:f}"
    return value.isoformat() if isinstance(value, date | datetime) else str(value)


def assign(holder: object, values: Mapping[str, Any]) -> dict[str, Any]:
    """Sets these attributes, and gives those that moved, as an entry's details."""
    moves = {}
    for name, new in values.items():
        if (old := getattr(holder, name)) != new:
            moves[name] = {"from": old, "to": new}
            setattr(holder, name, new)
    return moves


def change(holder: object, values: Mapping[str, Any]) -> dict[str, Any]:
    """`assign`, for an edit that must change something."""
    if not (moves := assign(holder, values)):
        raise Invalid(_("Nothing was changed."))
    return moves


def entry(
    record: Record,
    action: str,
    summary: object,
    *,
    actor: Actor,
    details: Mapping[str, object] | None = None,
    article: str = "",
    from_state: str = "",
    internal: bool = False,
) -> AuditEntry:
    return AuditEntry(
        **record.reference,
        at=clock.now(),
        record_name=str(record),
        market=record.market_code or "",
        action=f"{record._meta.model_name}.{action}",
        summary=str(summary),
        user_number=actor.user_id,
        user_name=actor.name,
        organisation=actor.organisation,
        from_state=str(from_state),
        to_state=str(getattr(record, "state", "")),
        details=plain(
            {name: value for name, value in (details or {}).items() if value not in (None, "", [], ())}
        ),
        article=article,
        rulebook=record.rulebook_label,
        internal=internal,
    )


def write(new: AuditEntry) -> None:
    if (outer := _pending.get()) is not None:
        outer.append(new)
        return
    with audited() as entries:
        entries.append(new)


def verify() -> int:
    """Returns how many entries the chain holds, or refuses at the first that is missing or altered."""
    number, digest = 0, ""
    for stored in AuditEntry.objects.order_by("id").iterator():
        number += 1
        if stored.id != number:
            raise Invalid(f"Audit entry {number} is missing.")
        digest = stored.seal(digest)
        if stored.digest != digest:
            raise Invalid(f"Audit entry {number} has been altered.")
    return number
