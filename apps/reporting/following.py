"""One task follows new trades and the audit trail, for the public's data and the feed of changes.

Both commit in the order of their numbers, so it misses none, and nothing else waits for it.
"""

from django.db import transaction
from django.db.models import Max

from apps.core import bulk, locks
from apps.core.models import AuditEntry
from apps.reporting import announcements, publications
from apps.reporting.models import FOLLOWED, AuditCursor, Change
from apps.trading.models import Trade, TradeCursor

_A_COMMIT = 2_000


def _record(changes: list[Change]) -> None:
    if changes:
        last = Change.objects.aggregate(last=Max("id", default=0))["last"]
        for number, change in enumerate(changes, start=last + 1):
            change.id = number
        bulk.insert(changes)


def _follow_trades() -> bool:
    """True if any are left."""
    is_behind = False
    for cursor in TradeCursor.behind("publishing"):
        trades = list(
            cursor.advance(_A_COMMIT)
            .select_related("instrument")
            .prefetch_related("instrument__market", "rulebook_version")
        )
        publications.add(trades)
        _record(
            [
                Change(**one.reference, at=one.executed_at, market=one.market_id, action="trade.conclude")
                for one in trades
            ]
        )
        is_behind |= len(trades) == _A_COMMIT
    return is_behind


def _follow_entries(entries: list[AuditEntry]) -> None:
    for entry in entries:
        announcements.follow(entry)
        cancels = entry.record_type == "trading.trade" and entry.to_state == Trade.State.CANCELLED
        if cancels or entry.action == "trade.reprice":
            publications.follow_change(Trade.objects.get(pk=entry.record_id), entry.at, cancels=cancels)
    copied = ("record_type", "record_id", "at", "market", "action", "internal")
    _record(
        [
            Change(**{name: getattr(one, name) for name in copied})
            for one in entries
            if one.record_type in FOLLOWED
        ]
    )


@transaction.atomic
def step() -> bool:
    """One commit's worth. True if there may be more."""
    if not locks.try_hold("publishing"):
        return False
    cursor = AuditCursor.objects.first() or AuditCursor()
    # Read first, so that every trade that one of them changes has been followed by the time that it is.
    entries = list(AuditEntry.objects.filter(pk__gt=cursor.entry).order_by("pk").defer("details")[:_A_COMMIT])
    if _follow_trades():
        return True
    if entries:
        _follow_entries(entries)
        cursor.entry = entries[-1].pk
        cursor.save()
    # A deferred trade that is cancelled further on must not be released first.
    return len(entries) == _A_COMMIT or publications.release()
