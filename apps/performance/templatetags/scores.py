from decimal import Decimal
from fractions import Fraction

from django import template
from django.utils.html import format_html

from apps.performance import words

register = template.Library()
for _word in (words.percent, words.duration, words.number, words.spread, words.size, words.why):
    register.filter(_word)
register.simple_tag(words.segment_why)
# The least score of each shade of the heat map, in percent.
_SHADES = (100, 90, 80, 50, 0)


@register.filter
def shade(score: Fraction | Decimal | None) -> str:
    return (
        "heat-none" if score is None else f"heat-{next(least for least in _SHADES if 100 * score >= least)}"
    )


@register.filter
def short_size(size: int) -> str:
    return words.size(size // 100_000 * 100_000)


@register.filter
def whole_percent(score: Fraction | Decimal | None) -> str:
    return "" if score is None else str(int(score * 100))


@register.filter
def score_badge(score: Fraction | Decimal | None) -> str:
    tone = "plain" if score is None else "good" if score == 1 else "wait" if score else "bad"
    return format_html(
        '<span class="m-badge m-{}">{}</span>', tone, words.percent(score) or words.STATUSES["relieved"][0]
    )


@register.filter
def outcome_badge(passes: bool | None) -> str:
    tone = "plain" if passes is None else "good" if passes else "bad"
    return format_html('<span class="m-badge m-{}">{}</span>', tone, words.outcome(passes))


@register.filter
def status_badge(status: str) -> str:
    label, tone = words.STATUSES[status]
    return format_html('<span class="m-badge m-{}">{}</span>', tone, label)
