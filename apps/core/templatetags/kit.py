"""Filters and tags that every template has."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from datetime import date, datetime
from typing import Any

from django import template
from django.template.context import RequestContext
from django.utils.html import format_html
from django.utils.text import capfirst
from django.utils.translation import gettext as _

from apps.core import formats, registry
from apps.core.actors import EVERY_MARKET, actor_of
from apps.core.models import Record

register = template.Library()
for _format in (
    formats.when,
    formats.day,
    formats.month,
    formats.amount,
    formats.millions,
    formats.figure,
    formats.rounded,
    formats.money,
):
    register.filter(_format)

# As the audit trail keeps one.
_MOMENT = re.compile(r"2[0-9]{3}-[0-9-]{5}T[0-9:.]{8,15}[+-][0-9:]{5}")
_DAY = re.compile(r"2[0-9]{3}-[0-9]{2}-[0-9]{2}")
_INITIALS = ("bic", "ccp", "cfi", "cusip", "iban", "isin", "lei", "lis", "sha256", "ssti", "svt")
_TONES = {
    "good": "active applied in_force admitted answered concluded met sent trading upheld registered changed"
    " resumed",
    "bad": "called_off cancelled failed missed refused revoked suspended halted rejected",
    "wait": "awaiting_agreement awaiting_counterparty awaiting_decision asked information_requested waiting"
    " announced previewed proposed countered alert",
    "info": "polling running submitted unread approved grey_market reading applying accepted",
}
_TONE_OF = {state: tone for tone, states in _TONES.items() for state in states.split()}


def badge(label: object, tone: str) -> str:
    return format_html('<span class="m-badge m-{}">{}</span>', tone, label)


@register.filter
def state_badge(record: Any) -> str:
    if not hasattr(record, "get_state_display"):
        return ""
    tone = getattr(record, "tones", {}).get(record.state) or _TONE_OF.get(record.state, "plain")
    return badge(record.get_state_display(), tone)


@register.filter
def countdown(due: datetime) -> str:
    """kit.js keeps it counting, by the business clock."""
    text = formats.when(due)
    return format_html(
        '<time class="m-countdown" datetime="{}" title="{}">{}</time>', due.isoformat(), text, text
    )


@register.filter
def any_folded(buttons: Iterable[tuple[Any, str]]) -> bool:
    return any(action.folded for action, _url in buttons)


@register.filter
def as_label(name: str) -> str:
    words = [word.upper() if word in _INITIALS else word for word in name.split("_")]
    return capfirst(" ".join(words))


@register.filter
def labelled(details: Mapping[str, object]) -> list[tuple[str, object]]:
    return [
        (as_label(name), _("Every market") if (name, value) == ("market", EVERY_MARKET) else value)
        for name, value in details.items()
    ]


@register.filter
def as_text(value: object) -> str:
    if isinstance(value, list | tuple):
        return ", ".join(map(as_text, value))
    if isinstance(value, dict) and value.keys() == {"from", "to"}:
        return " → ".join(as_text(value[end]) or _("none") for end in ("from", "to"))
    if isinstance(value, str) and _MOMENT.fullmatch(value):
        with suppress(ValueError):
            value = datetime.fromisoformat(value)
    elif isinstance(value, str) and _DAY.fullmatch(value):
        with suppress(ValueError):
            value = date.fromisoformat(value)
    if isinstance(value, dict):
        return "; ".join(f"{as_label(name)}: {as_text(item)}" for name, item in value.items())
    return formats.text(value)


@register.simple_tag(takes_context=True)
def link(context: RequestContext, record: Record) -> str:
    """The record's name, as a link if the reader may open it."""
    url = registry.url_if_readable(type(record), record.pk, actor_of(context.request))
    return (
        format_html('<a class="m-link" href="{}">{}</a>', url, record) if url else format_html("{}", record)
    )


@register.simple_tag(takes_context=True)
def address(context: RequestContext, record: Record) -> str:
    """Of a record that the reader is known to have, where `link` would cost a query a row."""
    return registry.url_of(record, actor_of(context.request))


@register.simple_tag
def fact(label: object, value: object) -> str:
    """One term of a record's summary. It is left out when there is no value."""
    if value is None or value == "":
        return ""
    return format_html('<div><dt>{}</dt><dd class="m-text">{}</dd></div>', label, as_text(value))
