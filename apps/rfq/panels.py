from collections.abc import Iterator, Mapping
from datetime import timedelta

from django import forms
from django.utils.translation import gettext_lazy as _

from apps.core import registry
from apps.core.actors import Actor
from apps.core.errors import Invalid
from apps.core.forms import DayField, answers
from apps.core.pages import chrome, groups
from apps.core.panels import Data, Panel
from apps.markets.models import Market, latest_rules
from apps.participants.models import Membership, seated_in
from apps.rfq import accounts, api, pictures, rates
from apps.rfq.models import Rfq
from apps.rfq.venue import CLIENT, DEALER, classes_of
from apps.trading.models import Trade

_USUAL_PERIOD = timedelta(days=29)


def _allocation(trade: Trade, actor: Actor, query: Mapping[str, str]) -> Data:
    shares = list(trade.shares.select_related("account"))
    cash = accounts.cash_of(trade, [one.size for one in shares]) if shares else []
    return {
        "accounts": [
            {"account": one.account.code, "name": one.account.name, "lei": one.account.lei}
            | {"size": one.size, "cash_amount": amount}
            for one, amount in zip(shares, cash, strict=True)
        ]
    }


ALLOCATION = Panel(
    model=Trade,
    name="allocation",
    label=_("Allocation"),
    serializer=api.TradeAllocationSerializer,
    data=_allocation,
    open_to=lambda trade, actor: trade.kind in Trade.WITH_A_CLIENT and trade.confides_in(actor),
)


def _classes(membership: Membership, actor: Actor, query: Mapping[str, str]) -> Data:
    return {
        "dealer_classes": classes_of(membership, DEALER),
        "client_classes": classes_of(membership, CLIENT),
    }


CLASSES = Panel(
    model=Membership,
    name="classes",
    label=_("Classes"),
    serializer=api.ClassSidesSerializer,
    data=_classes,
    open_to=lambda membership, actor: (
        bool(membership.market.rules.requests) and membership.confides_in(actor)
    ),
)


class _Period(forms.Form):
    since = DayField(label=_("From"))
    until = DayField(label=_("To"))


def _rates(market: Market, actor: Actor, query: Mapping[str, str]) -> Data:
    usual = {"since": market.today - _USUAL_PERIOD, "until": market.today}
    question = _Period({name: query.get(name) or day.isoformat() for name, day in usual.items()})
    asked = answers(question)
    if asked["until"] < asked["since"]:
        raise Invalid(_("The last day is before the first."), field="until")
    return {
        **asked,
        "question": question,
        "dealers": rates.of(market, **asked, only=pictures.reader_of(actor)),
    }


def _may_read_rates(market: str, actor: Actor) -> bool:
    """A dealer reads its own."""
    own = seated_in(market).filter(firm__in=[actor.organisation_id], role=DEALER)
    return actor.has(Rfq.readers, market) and (actor.oversees or own.exists())


RATES = Panel(
    model=Market,
    name="dealer-rates",
    label=_("Dealers’ rates"),
    serializer=api.DealerRatesSerializer,
    data=_rates,
    parameters={
        "since": "The first day. By default, 29 days ago.",
        "until": "The last day. By default, today.",
    },
    is_tab=True,
    open_to=lambda market, actor: bool(market.rules.requests) and _may_read_rates(market.pk, actor),
)


def _links(actor: Actor) -> Iterator[chrome.Link]:
    for code, rules in latest_rules(actor).items():
        if rules.requests and _may_read_rates(code, actor):
            url = f"{registry.resource_of(Market).url(actor, 'change', code)}?tab={RATES.name}"
            yield chrome.Link(groups.DEALER_TO_CLIENT, RATES.label, "percent", url)


chrome.extra_links.append(_links)
