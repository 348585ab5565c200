from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from django import forms
from django.core.paginator import Paginator
from django.utils.translation import gettext_lazy as _

from apps.billing import api
from apps.billing.models import BillingDetails, Invoice, Line
from apps.core.actors import OVERSIGHT, Actor, Role
from apps.core.errors import Invalid
from apps.core.forms import answers
from apps.core.panels import Data, Panel
from apps.participants.models import Membership
from apps.trading.models import Trade

_A_PAGE = 200
_Part = tuple[Line, int, int]


class _Question(forms.Form):
    line = forms.IntegerField(label=_("Line"), required=False)
    page = forms.IntegerField(label=_("Page"), required=False, min_value=1)


def parts(lines: Sequence[Line]) -> list[_Part]:
    return [(line, *part) for line in lines for part in zip(line.trades, line.sizes, strict=True)]


def with_trades(found: Sequence[_Part]) -> Iterator[dict[str, Any]]:
    trades = Trade.objects.select_related("instrument__bond").in_bulk(
        [trade for _line, trade, _size in found]
    )
    return ({"line": line, "trade": trades[trade], "charged": size} for line, trade, size in found)


def _charged(invoice: Invoice, actor: Actor, query: Mapping[str, str]) -> Data:
    asked = answers(_Question(query))
    lines = [one for one in invoice.lines.all() if asked["line"] in (None, one.pk)]
    if asked["line"] is not None and not lines:
        raise Invalid(
            _("It has no such line. A draft’s lines are numbered anew when it is drafted again."),
            field="line",
        )
    page = Paginator(parts(lines), _A_PAGE).get_page(asked["page"])
    return {
        "line": lines[0] if asked["line"] else None,
        "page": page,
        "count": page.paginator.count,
        "next_page": page.next_page_number() if page.has_next() else None,
        "results": list(with_trades(list(page))),
    }


Panel(
    model=Invoice,
    name="charged-trades",
    label=_("Trades"),
    serializer=api.ChargedTradesSerializer,
    data=_charged,
    parameters={"line": "A line's id. By default, all of them.", "page": f"Of {_A_PAGE} rows, from 1."},
    is_tab=True,
)

Panel(
    model=Membership,
    name="billing-details",
    label=_("Billing details"),
    serializer=api.BillingDetailsSerializer,
    data=lambda membership, actor, query: vars(BillingDetails.of(membership)),
    place=9,
    open_to=lambda membership, actor: actor.has({Role.FIRM_COMPLIANCE, *OVERSIGHT}, membership.market_id),
)
