"""A score's working and its versions, a day's best spreads, and a period's heat map."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from itertools import groupby
from operator import itemgetter
from typing import Any

from django.utils.translation import gettext_lazy as _

from apps.core.actors import Actor
from apps.core.errors import Invalid
from apps.core.panels import Data, Panel
from apps.performance import ranking, words, working
from apps.performance.api import days, periods
from apps.performance.models import (
    DailyScore,
    Meter,
    MonthlyScore,
    PeriodReport,
    QuarterlyScore,
    Score,
    ScoreVersion,
    ScoringDay,
)
from apps.performance.publishing import VERSIONED
from apps.performance.scoring.results import Line

_ISIN = {"isin": "The bond. By default, the first that fell short."}


def _working(
    day: ScoringDay, firm: str, lines: Sequence[Line], query: Mapping[str, str], until: datetime | None = None
) -> Data:
    if isin := query.get("isin", "").strip().upper():
        lines = [line for line in lines if line.isin == isin]
        if not lines:
            raise Invalid(_("There is no line for {!r} here.").format(isin[:20]), field="isin")
    line = min(lines, key=lambda one: one.score is None or one.score == 1, default=None)
    if line is None:
        return {"line": None, "limit_origin": "", "quotes": []}
    rules = day.rules.quoting
    tier = rules.strategy if line.extra and rules.strategy else rules.commitments
    return {
        "line": line,
        "limit_origin": words.limit_origin(line.tier.limit, line, tier),
        "quotes": working.runs(day, firm, line, until),
        "article": tier.minutes.article,
        "is_live": until is not None,
    }


def _picture(record: DailyScore | Meter, data: Data) -> Data:
    return (
        {"chart": working.picture(record.scoring_day, data["line"], data["quotes"])} if data["line"] else {}
    )


_WORKING: dict[str, Any] = {
    "name": "working",
    "label": _("Working"),
    "serializer": days.WorkingSerializer,
    "picture": _picture,
    "parameters": _ISIN,
}
Panel(
    model=DailyScore,
    **_WORKING,
    data=lambda score, actor, query: _working(
        score.scoring_day, score.firm.code, score.lines_for(actor), query
    ),
)
Panel(
    model=Meter,
    **_WORKING,
    data=lambda meter, actor, query: _working(
        meter.scoring_day, meter.firm.code, [one.line for one in meter.readings], query, meter.as_of
    ),
)


def _version(score: Score, stored: Score | ScoreVersion) -> dict[str, Any]:
    fields = {name: getattr(stored, name) for name in VERSIONED}
    then = type(score)(**fields)
    if isinstance(then, DailyScore):
        return fields | {"lines": then.lines}
    if isinstance(then, MonthlyScore):
        return fields | {"month": then.outcome, "compliant": then.outcome.compliant}
    assert isinstance(then, QuarterlyScore)
    return fields | {"compliant": then.outcome.compliant, "rebate": then.outcome.rebate}


def _versions(score: Score, actor: Actor, query: Mapping[str, str]) -> Data:
    earlier = ScoreVersion.objects.filter(**score.reference).order_by("-version")
    return {"versions": [_version(score, score), *(_version(score, one) for one in earlier)]}


for _model in (DailyScore, MonthlyScore, QuarterlyScore):
    Panel(
        model=_model,
        name="versions",
        label=_("Versions"),
        serializer=periods.VersionsSerializer,
        data=_versions,
        is_tab=True,
        open_to=lambda score, actor: score.confides_in(actor),
    )


def _spreads(day: ScoringDay, actor: Actor, query: Mapping[str, str]) -> Data:
    return {"spreads": [] if day.state == ScoringDay.State.RUNNING else day.journal.spreads}


def _by_bond(day: ScoringDay, data: Data) -> Data:
    firms = sorted({row["firm"] for row in data["spreads"]})
    rows = []
    for (isin, name), found in groupby(data["spreads"], itemgetter("isin", "name")):
        by_firm = {row["firm"]: row for row in found}
        rows.append((isin, name, day.figures.get(isin), [by_firm.get(firm) for firm in firms]))
    return {"firms": firms, "rows": rows}


Panel(
    model=ScoringDay,
    name="spreads",
    label=_("Best spreads"),
    serializer=days.SpreadsSerializer,
    data=_spreads,
    picture=_by_bond,
)


def _ranking(report: PeriodReport, actor: Actor, query: Mapping[str, str]) -> Data:
    scored, makers = ranking.of(report, actor)
    return {"days": scored, "makers": makers}


def _heat_map(report: PeriodReport, data: Data) -> Data:
    segments = ranking.segments_of(report, data["makers"])
    return {
        "segments": segments,
        "rows": [
            (
                one,
                list(zip(data["days"], one.days, one.daily, strict=True)),
                [one.segments.get(name) for name in segments],
            )
            for one in data["makers"]
        ],
    }


Panel(
    model=PeriodReport,
    name="ranking",
    label=_("Heat map and ranking"),
    serializer=periods.RankingSerializer,
    data=_ranking,
    picture=_heat_map,
)
