"""How each dealer answers: how often it wins, and how often it uses its last look."""

from collections import Counter, defaultdict
from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from typing import Any

from django.db.models import Count, Q

from apps.markets.models import Market
from apps.participants.models import Membership
from apps.rfq.models import ExecutableOrder, Invitation, Outcome, Quote
from apps.rfq.venue import DEALER

Look, Order = Quote.LastLook, ExecutableOrder.State


def _percent(part: int, whole: int) -> str | None:
    return str((Decimal(100 * part) / whole).quantize(Decimal("0.1"), ROUND_HALF_UP)) if whole else None


def _counts(market: Market, since: date, until: date) -> dict[int, Counter[str]]:
    """Of requests and orders that were sent on those days, and have ended."""

    def ended(prefix: str = "") -> Q:
        terms = {"market": market, "ended_at__isnull": False}
        terms |= {"sent_at__gt": market.eve_of(since), "sent_at__lte": market.end_of(until)}
        return Q(**{prefix + name: value for name, value in terms.items()})

    def count(**which: object) -> Count:
        return Count("pk", filter=Q(**which))

    tables: tuple[Any, ...] = (
        Invitation.objects.filter(ended("rfq__"))
        .values("dealer")
        .annotate(
            asked=Count("pk"),
            quoted=count(answers__gt=0),
            declined=count(answers=0, declined_at__isnull=False),
            won=count(outcome__in=[Outcome.TRADED, Outcome.PARTLY_TRADED]),
        ),
        ExecutableOrder.objects.filter(ended())
        .values("dealer")
        .annotate(
            orders=Count("pk"), rejected=count(state=Order.REJECTED), timed_out=count(state=Order.TIMED_OUT)
        ),
        Quote.objects.filter(ended("rfq__"), last_look__in=[Look.CONFIRMED, Look.REJECTED, Look.TIMED_OUT])
        .values("dealer")
        .annotate(
            subject_clicks=Count("pk"),
            rejected=count(last_look=Look.REJECTED),
            timed_out=count(last_look=Look.TIMED_OUT),
        ),
    )
    found: dict[int, Counter[str]] = defaultdict(Counter)
    for table in tables:
        for row in table.order_by():
            found[row.pop("dealer")].update(row)
    return found


def of(market: Market, since: date, until: date, only: int | None = None) -> list[dict[str, Any]]:
    counts, rows = _counts(market, since, until), []
    dealers = Q(role=DEALER, state__in=Membership.SEATED) | Q(firm__in=list(counts))
    for member in (
        Membership.objects.filter(dealers, market=market).select_related("firm").order_by("firm__code")
    ):
        if only in (None, member.firm_id):
            own = counts[member.firm_id]
            looks = own["orders"] + own["subject_clicks"]
            rows.append(
                {
                    "dealer": member.firm.code,
                    "name": member.firm.name,
                    **{name: own[name] for name in ("asked", "quoted", "declined", "won", "orders")},
                    **{name: own[name] for name in ("subject_clicks", "rejected", "timed_out")},
                    "response_rate": _percent(own["quoted"], own["asked"]),
                    "hit_rate": _percent(own["won"], own["quoted"]),
                    "rejection_rate": _percent(own["rejected"], looks),
                    "time_out_rate": _percent(own["timed_out"], looks),
                }
            )
    return rows
