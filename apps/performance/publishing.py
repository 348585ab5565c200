"""Keeps a maker's result. If it differs from the last, that one is kept too, and the maker is told."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple, TypeVar

from django.utils.translation import gettext as _

from apps.accounts import audiences
from apps.accounts.models import User
from apps.core import audit, clock
from apps.core.actors import SYSTEM
from apps.core.notices import Letter
from apps.markets.models import Market
from apps.performance import letters, words
from apps.performance.models import Score, ScoreVersion, Standing
from apps.performance.scoring import results

S = TypeVar("S", bound=Score)
VERSIONED = ("version", "state", "score", "result", "details", "made_at", "reason")


class Outcome(NamedTuple):
    score: Fraction | None
    result: object
    is_provisional: bool
    issuers: Sequence[str]
    # What the maker reads.
    summary: str
    details: Sequence[object] = ()


def dealers(market: Market) -> dict[int | None, list[User]]:
    """By firm. A day's letters would otherwise cost a query each."""
    if "dealers" not in market.memo:
        market.memo["dealers"] = {}
        for user in audiences.participants(market.pk):
            market.memo["dealers"].setdefault(user.organisation_id, []).append(user)
    return market.memo["dealers"]


def _shown(score: Score) -> str:
    return words.percent(score.score) or _("no score")


def publish(
    score: S,
    outcome: Outcome,
    *,
    reason: str,
    article: str,
    letter: Letter | None,
    is_news: Callable[[S, Outcome], bool] = lambda score, outcome: True,
    **fields: Any,
) -> bool:
    """Whether anything changed.

    `score` is the stored row, or a new one. The caller holds the market's lock.
    """
    state = Standing.PROVISIONAL if outcome.is_provisional else Standing.FINAL
    result, details, is_first = (
        results.stored(outcome.result),
        results.stored(outcome.details),
        score.pk is None,
    )
    if not is_first and (score.result, score.details, score.state) == (result, details, state):
        return False
    before, from_state = _shown(score), score.state
    if not is_first:
        ScoreVersion.objects.create(**score.reference, **{name: getattr(score, name) for name in VERSIONED})
        letter = letters.RESTATED if is_news(score, outcome) else None
    score.version -= is_first
    score.restate(state)
    fields |= {
        "score": results.cut(outcome.score),
        "result": result,
        "details": details,
        "made_at": clock.now(),
    }
    for name, value in (
        fields | {"issuers": sorted(set(outcome.issuers)), "reason": "" if is_first else reason}
    ).items():
        setattr(score, name, value)
    score.save()
    for name in ("totals", "lines", "outcome"):
        vars(score).pop(name, None)
    name, done = ("score", _("Scored")) if is_first else ("restate", _("Worked out again"))
    noted = {"score": _shown(score), "version": score.version, "reason": score.reason}
    audit.write(
        audit.entry(score, name, done, actor=SYSTEM, details=noted, article=article, from_state=from_state)
    )
    if letter:
        letter.send(
            about=score,
            to=dealers(score.market).get(score.firm_id, ()),
            market=score.market_id,
            period=score.period_name,
            score=_shown(score),
            before=before,
            state=state.label.lower(),
            article=article,
            reason=reason,
            summary=outcome.summary,
        )
    return True
