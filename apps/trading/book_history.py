"""A book as it stood at any past moment, rebuilt from the journal."""

from collections.abc import Mapping
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _
from rest_framework import serializers

from apps.accounts.models import User
from apps.core import clock
from apps.core.actors import OVERSIGHT, Actor, Role
from apps.core.errors import Invalid
from apps.core.forms import MomentField, answers
from apps.core.panels import Data, Panel
from apps.instruments.models import Instrument
from apps.markets import hours
from apps.markets.models import PHASE_LABELS
from apps.markets.rulebook import Phase
from apps.trading import journal
from apps.trading.engine import pictures

READERS = {Role.OPERATIONS, Role.COMPLIANCE, *OVERSIGHT}


class _Question(forms.Form):
    at = MomentField(label=_("At"), required=False)


class _Sent(serializers.Serializer[Any]):
    firm = serializers.CharField()
    trader = serializers.CharField(allow_null=True)
    id = serializers.CharField(help_text="The firm's own, for its command.")
    algorithm = serializers.CharField(allow_blank=True)
    size = serializers.IntegerField()


class PastQuoteSerializer(_Sent):
    price = serializers.CharField()
    hidden = serializers.IntegerField()
    market_making = serializers.BooleanField()


class PastMidOrderSerializer(_Sent):
    side = serializers.CharField()
    limit = serializers.CharField(allow_null=True)
    min_size = serializers.IntegerField()


class PastBookSerializer(serializers.Serializer[Any]):
    at = serializers.DateTimeField()
    phase = serializers.CharField()
    trading = serializers.BooleanField(help_text="False if it was suspended, halted or not listed.")
    mid = serializers.CharField(allow_null=True)
    bids = PastQuoteSerializer(many=True, help_text="Best first, then earliest.")
    asks = PastQuoteSerializer(many=True)
    mid_orders = PastMidOrderSerializer(many=True)


def _book(instrument: Instrument, actor: Actor, query: Mapping[str, str]) -> Data:
    now = clock.now()
    at = answers(_Question(query))["at"] or now
    if at > now:
        raise Invalid(_("That moment is still to come."), field="at")
    state = journal.state_at(instrument.market_id, at)
    book, phase = state.books.get(instrument.bond.isin), instrument.market.timetable.phase_at(at)
    is_current = state.day == hours.day_of(instrument.market.rules.hours, at)
    # A later delay or extension rewrites the day's timetable, but not what the engine did.
    if is_current and phase is not Phase.CLOSED:
        phase = state.phase
    found: dict[str, Any] = {
        "at": at,
        "phase": phase,
        "trading": False,
        "mid": None,
        "bids": [],
        "asks": [],
        "mid_orders": [],
    }
    if book:
        found["trading"] = book.listing.trading and not book.halted_until
    # An engine that was down at the close still holds that day's quotes, which nobody could reach.
    if book and is_current and phase is not Phase.CLOSED:
        lists = pictures.in_full(book)
        rows = [row for listed in lists.values() for row in listed]
        names = dict(User.objects.filter(pk__in={row["trader"] for row in rows}).values_list("pk", "name"))
        for row in rows:
            row["trader"] = names.get(row["trader"])
        found |= lists | {"mid": (pictures.public(state, book)["mid"] or {}).get("price")}
    return found


def _picture(instrument: Instrument, data: Data) -> Data:
    return {
        "question": _Question(initial={"at": data["at"]}),
        "phase_label": PHASE_LABELS[data["phase"]],
        "sides": [(_("Bids"), data["bids"]), (_("Offers"), data["asks"])],
    }


BOOK = Panel(
    model=Instrument,
    name="book",
    label=_("Book at a moment"),
    serializer=PastBookSerializer,
    data=_book,
    picture=_picture,
    parameters={"at": "ISO 8601. By default, now. What was committed at that very moment is included."},
    is_tab=True,
    place=5,
    open_to=lambda instrument, actor: (
        bool(instrument.market.rules.book) and actor.has(READERS, instrument.market_id)
    ),
)
