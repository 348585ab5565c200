"""Trades as the public hears of them: at once or deferred, and then cancelled or amended (RTS 2)."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from decimal import Decimal

from django.db.models import Max

from apps.core import bulk, clock
from apps.markets import hours
from apps.markets.rulebook.transparency import Transparency
from apps.reporting.models import Flag, Publication
from apps.reporting.thresholds import History
from apps.trading.models import Trade

_A_COMMIT = 2_000


def _made(trade: Trade, price: Decimal, flags: list[str], due_at: datetime, **terms: object) -> Publication:
    rules = trade.rules.transparency
    assert rules is not None
    public_at = due_at + timedelta(minutes=rules.delay_minutes.value)
    return Publication(
        market_id=trade.market_id,
        trade=trade,
        price=price,
        flags=flags,
        due_at=due_at,
        public_at=public_at,
        **terms,
    )


def _first(trade: Trade, history: History, rules: Transparency) -> Publication:
    market = trade.instrument.market
    day, due_at = market.day_of(trade.executed_at), trade.executed_at
    known = history.on(trade.instrument.bond_id, day)
    if flags := known.deferrals(trade.kind, trade.size):
        last_day = market.timetable.calendar.add(day, rules.deferral_days.value)
        due_at = max(
            due_at, datetime.combine(last_day, rules.deferral_ends.value, hours.zone(market.rules.hours))
        )
    price = trade.price if trade.original_price is None else trade.original_price
    terms = {
        "waiver": known.waiver(trade.kind, trade.size),
        "lacks_thresholds": known.lack_any_for(trade.kind),
    }
    return _made(trade, price, flags, due_at, **terms)


def add(trades: Sequence[Trade]) -> None:
    """As they were concluded. Their audit entries then bring any change."""
    history = History({one.instrument.bond_id for one in trades})
    bulk.insert([_first(one, history, rules) for one in trades if (rules := one.rules.transparency)])


def follow_change(trade: Trade, at: datetime, *, cancels: bool) -> None:
    """An amendment cancels what was published, and publishes it again."""
    last = trade.publications.order_by("pk").last()
    if last is None or Flag.CANCELLED in last.flags or not (cancels or last.price != trade.price):
        return
    deferrals = [flag for flag in last.flags if flag != Flag.AMENDED]
    if last.number is None and last.due_at > at:
        # Nobody has heard of it.
        if cancels:
            last.delete()
        else:
            last.price = trade.price
            last.save()
        return
    at = max(at, last.due_at)
    _made(trade, last.price, [*deferrals, Flag.CANCELLED.value], at, waiver=last.waiver).save()
    if not cancels:
        _made(trade, trade.price, [*deferrals, Flag.AMENDED.value], at, waiver=last.waiver).save()


def release() -> bool:
    """Numbers those that are due. True if there may be more."""
    now = clock.now()
    due = list(
        Publication.objects.filter(number=None, due_at__lte=now)
        .order_by("due_at", "pk")
        .only("pk")[:_A_COMMIT]
    )
    if due:
        last = Publication.objects.aggregate(last=Max("number", default=0))["last"]
        for number, one in enumerate(due, start=last + 1):
            one.number, one.published_at = number, now
        bulk.update(due, ["number", "published_at"])
    return len(due) == _A_COMMIT
