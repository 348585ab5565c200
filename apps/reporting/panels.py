"""The reports' inputs, on their own records' pages, and the list of those that are missing."""

from collections.abc import Iterator, Mapping
from typing import Any

from django.utils.translation import gettext_lazy as _
from rest_framework import serializers

from apps.accounts import audiences
from apps.accounts.models import User
from apps.core import registry
from apps.core.actors import OVERSIGHT, Actor, Role
from apps.core.models import Record
from apps.core.panels import Data, Panel
from apps.instruments.models import Instrument
from apps.markets.models import Market
from apps.participants.models import Membership
from apps.reporting import parties, statistics
from apps.reporting.models import Capacity, FirmReporting
from apps.reporting.thresholds import History
from apps.settlement.models import Institution, Route

# Imported for the panel that it declares.
_DECLARING = (statistics,)
_STAFF = {Role.COMPLIANCE, Role.OPERATIONS, *OVERSIGHT}
_MOST = 500


def _missing(market: Market) -> Iterator[tuple[object, Record]]:
    known = parties.Parties(market)
    if not market.rules.mic:
        yield parties.NO_MIC, market
    if not (known.operator and known.operator.lei):
        yield parties.NO_OPERATOR_LEI if known.operator else parties.NO_OPERATOR, known.operator or market
    for house in Institution.objects.filter(kind=Route.CCP, lei=""):
        yield parties.NO_CCP_LEI.format(house), house
    seated = {code: one for code, one in sorted(known.members.items()) if one.state in Membership.SEATED}
    for code, member in seated.items():
        lacking = ((known.lei(code), parties.NO_LEI), (known.capacity(code), parties.NO_CAPACITY))
        yield from ((words.format(code), member) for value, words in lacking if not value)
    for trader in (
        audiences.holders({Role.TRADER}, market.pk)
        .filter(identity=None, organisation__code__in=seated)
        .select_related("organisation")
    ):
        yield known.no_identity(trader.organisation.code if trader.organisation else "", trader.pk), trader
    listed = list(
        Instrument.objects.filter(market=market, state__in=Instrument.LISTED)
        .select_related("bond__classification")
        .order_by("pk")
    )
    history = History([one.bond_id for one in listed])
    for one in listed:
        if None in history.on(one.bond_id, market.today):
            yield parties.NO_THRESHOLDS.format(one), one
        if not hasattr(one.bond, "classification"):
            yield parties.NO_CFI.format(one), one


class MissingInputsSerializer(serializers.Serializer[Any]):
    count = serializers.IntegerField()
    missing = serializers.ListField(child=serializers.CharField(), help_text=f"The first {_MOST}.")


def _missing_inputs(market: Market, actor: Actor, query: Mapping[str, str]) -> Data:
    found = list(_missing(market))
    links = [
        (words, registry.url_of(record, actor) if record != market and actor.has(record.readers) else "")
        for words, record in found[:_MOST]
    ]
    return {"count": len(found), "missing": [str(words) for words, _url in links], "links": links}


Panel(
    model=Market,
    name="missing-inputs",
    label=_("Missing inputs"),
    serializer=MissingInputsSerializer,
    data=_missing_inputs,
    is_tab=True,
    place=9,
    open_to=lambda market, actor: bool(market.rules.book) and actor.has(_STAFF, market.pk),
)


class FirmReportingSerializer(serializers.Serializer[Any]):
    capacity = serializers.ChoiceField(Capacity.values, allow_blank=True)
    reported_from = serializers.DateField(source="held.reported_from", allow_null=True)
    reported_until = serializers.DateField(source="held.reported_until", allow_null=True)
    is_reported = serializers.BooleanField(help_text="Whether the market reports its transactions today.")


def _firm_reporting(member: Membership, actor: Actor, query: Mapping[str, str]) -> Data:
    known = parties.Parties(member.market)
    capacity, is_reported = (
        known.capacity(member.firm.code),
        known.is_reported(member.firm_id, member.market.today),
    )
    words = Capacity(capacity).label if capacity else _("Not known")
    return {
        "held": FirmReporting.of(member),
        "capacity": capacity,
        "words": words,
        "is_reported": is_reported,
    }


Panel(
    model=Membership,
    name="regulatory-reporting",
    label=_("Regulatory reporting"),
    serializer=FirmReportingSerializer,
    data=_firm_reporting,
    place=8,
    open_to=lambda member, actor: bool(member.market.rules.book) and member.confides_in(actor),
)


class IdentitySerializer(serializers.Serializer[Any]):
    scheme = serializers.CharField(source="identity.scheme", allow_null=True)
    ends_in = serializers.CharField(
        allow_blank=True, help_text="Its last characters. Only the reports give it whole."
    )
    branch_country = serializers.CharField(source="identity.branch_country", allow_null=True)


def _identity(user: User, actor: Actor, query: Mapping[str, str]) -> Data:
    identity = getattr(user, "identity", None)
    return {"identity": identity, "ends_in": identity.national_id[-3:] if identity else ""}


Panel(
    model=User, name="identity", label=_("National identifier"), serializer=IdentitySerializer, data=_identity
)
