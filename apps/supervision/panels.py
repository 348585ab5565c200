"""What staff watch for: algorithms that trade with no certification, and the trades of a close-out."""

from collections.abc import Mapping
from datetime import timedelta
from typing import Any

from django.db.models import Count, Q
from django.utils.translation import gettext_lazy as _
from rest_framework import serializers

from apps.core import clock, scoping
from apps.core.actors import Actor
from apps.core.panels import Data, Panel
from apps.participants.models import CloseOut, Membership
from apps.supervision.models import Certification
from apps.trading.models import Trade

_LOOKS_BACK = timedelta(days=30)


class AlgorithmUseSerializer(serializers.Serializer[Any]):
    name = serializers.CharField()
    trades = serializers.IntegerField(help_text="In the last 30 days.")
    certified = serializers.BooleanField()


class AlgorithmsSerializer(serializers.Serializer[Any]):
    algorithms = AlgorithmUseSerializer(many=True)


def _algorithms(membership: Membership, actor: Actor, query: Mapping[str, str]) -> Data:
    own = {"market": membership.market_id, "firm": membership.firm_id}
    certified = Certification.objects.filter(
        **own, kind=Certification.Kind.ALGORITHM, state=Certification.State.CERTIFIED
    )
    names = set(certified.values_list("name", flat=True))
    counts = dict.fromkeys(names, 0)
    recent = Trade.objects.filter(market=membership.market_id, executed_at__gte=clock.now() - _LOOKS_BACK)
    for side in ("buyer", "seller"):
        used = recent.filter(**{side: membership.firm_id}).exclude(**{f"{side}_algorithm": ""})
        for name, count in used.values_list(f"{side}_algorithm").annotate(Count("pk")):
            counts[name] = counts.get(name, 0) + count
    return {
        "algorithms": [
            {"name": name, "trades": counts[name], "certified": name in names} for name in sorted(counts)
        ]
    }


ALGORITHMS = Panel(
    model=Membership,
    name="algorithms",
    label=_("Its algorithms, and whether each is certified"),
    serializer=AlgorithmsSerializer,
    data=_algorithms,
    open_to=lambda membership, actor: scoping.may_read(Certification, actor),
    place=5,
)


class ClosedOutSerializer(serializers.Serializer[Any]):
    traded = serializers.IntegerField()
    left = serializers.IntegerField()
    trades = serializers.ListField(source="ids", child=serializers.IntegerField())


def _closed_out(close_out: CloseOut, actor: Actor, query: Mapping[str, str]) -> Data:
    party = Q(("buyer" if close_out.side == "buy" else "seller", close_out.firm_id))
    made = Trade.objects.filter(party, instrument=close_out.instrument_id, aggressor=close_out.side)
    trades = (
        list(made.filter(executed_at__range=(close_out.approved_at, close_out.until)).order_by("pk"))
        if close_out.approved_at
        else []
    )
    traded = sum(one.size for one in trades)
    return {
        "traded": traded,
        "left": max(close_out.size - traded, 0),
        "trades": trades,
        "ids": [one.pk for one in trades],
    }


CLOSED_OUT = Panel(
    model=CloseOut,
    name="progress",
    label=_("What has been traded under it"),
    serializer=ClosedOutSerializer,
    data=_closed_out,
)
