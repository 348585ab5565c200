"""What the Secretariat and staff do to a scored day."""

from collections.abc import Mapping, Sequence
from typing import Any

from django.utils.translation import gettext_lazy as _

from apps.allocations import lists
from apps.core import documents, formats
from apps.core.actions import Details, action
from apps.core.actors import Actor, Role
from apps.core.errors import Invalid, WrongState
from apps.core.forms import ReasonForm
from apps.core.tables import export
from apps.performance import corrections, days, forms, period_ends, quotes_file, reading
from apps.performance.models import PeriodReport, ScoringDay

# Imported for its receivers.
_RECEIVERS = (corrections,)
STAFF = frozenset({Role.COMPLIANCE, Role.OPERATIONS})
MOST_QUOTES_IN_A_DOCUMENT = 150_000
_OWN_FIGURES = _("Staff let this market’s own figure stand")


def _article(record: ScoringDay | PeriodReport) -> str:
    rules = record.rules.quoting
    return (rules.figure_from_secretariat or rules.daily_notice).article


def _score_again(day: ScoringDay, reason: object) -> None:
    days.score(day, str(reason))
    period_ends.follow(day.market_id, [day.day], str(reason))


def _require_the_secretariats_market(day: ScoringDay) -> None:
    rule = day.rules.quoting.figure_from_secretariat
    if not (rule and rule.value):
        raise WrongState(_("This market works out its own limits."))


@action(
    ScoringDay,
    roles={Role.SECRETARIAT},
    guard=_require_the_secretariats_market,
    label=_("Send the nine-best figures"),
    done=_("Nine-best figures sent"),
    form=forms.FiguresForm,
    explanation=_(
        "The day is final once every awaited bond has its figure. Sending a bond again corrects it."
    ),
    tone="primary",
    article=_article,
)
def nine_best(day: ScoringDay, *, actor: Actor, figures: Sequence[Mapping[str, Any]]) -> Details:
    known, sent = lists.listed(day.market, [row["isin"] for row in figures]), {}  # type: ignore[var-annotated]
    for row in figures:
        isin, spread = row["isin"], formats.figure(row["spread"], 0)
        if isin not in known:
            raise Invalid(
                _("{isin} is not listed on {market}.").format(isin=isin, market=day.market_id),
                field="figures",
            )
        if sent.setdefault(isin, spread) != spread:
            raise Invalid(_("{} is given twice, with different figures.").format(isin), field="figures")
    is_correction = any(day.figures.get(isin, spread) != spread for isin, spread in sent.items())
    day.nine_best()
    day.figures = day.figures | sent
    _score_again(
        day,
        _("The Secretariat corrected a figure") if is_correction else _("The Secretariat sent its figures"),
    )
    return {"figures": [f"{isin} {spread}" for isin, spread in sent.items()]}


_FINALISING: dict[str, Any] = {
    "roles": {Role.COMPLIANCE},
    "label": _("Finalise without the figures"),
    "done": _("Finalised without the Secretariat’s figures"),
    "form": ReasonForm,
    "explanation": _(
        "The figure from this market’s own makers then stands. The Secretariat can still correct it later."
    ),
    "article": _article,
}


@action(ScoringDay, **_FINALISING)
def finalise(day: ScoringDay, *, actor: Actor, reason: str) -> None:
    day.finalise()
    _score_again(day, _OWN_FIGURES)


def _finalise_its_days(report: PeriodReport) -> None:
    waiting = list(report.days.filter(state=ScoringDay.State.PROVISIONAL))
    for day in waiting:
        day.finalise()
        days.score(day, str(_OWN_FIGURES))
    period_ends.follow(report.market_id, [day.day for day in waiting], str(_OWN_FIGURES))


@action(PeriodReport, **_FINALISING, name="finalise", then=_finalise_its_days)
def finalise_report(report: PeriodReport, *, actor: Actor, reason: str) -> None:
    report.finalise()


@action(
    ScoringDay,
    roles=STAFF,
    label=_("Score it again"),
    done=_("Scored again"),
    form=forms.RescoreForm,
    explanation=_(
        "Relief, figures and bonds’ terms are followed without this. Makers whose result "
        "changes are sent your reason."
    ),
    folded=True,
)
def rescore(day: ScoringDay, *, actor: Actor, reason: str, todays_categories: Sequence[str] = ()) -> None:
    day.rescore()
    for isin, instrument in lists.listed(day.market, todays_categories).items():
        day.journal.categories[isin] = instrument.category
    if unknown := set(todays_categories) - day.journal.categories.keys():
        raise Invalid(
            _("{isin} is not listed on {market}.").format(isin=min(unknown), market=day.market_id),
            field="todays_categories",
        )
    _score_again(day, reason.rstrip("."))


def _require_no_export(day: ScoringDay) -> None:
    if documents.of(day).exists():
        raise WrongState(_("The files are already among the day’s documents."))


@action(
    ScoringDay,
    roles=STAFF,
    guard=_require_no_export,
    label=_("Export the quotes"),
    done=_("Quotes exported"),
    explanation=_(
        "Adds the day’s quotes and bonds to its documents, as the files that `mtsoffice score` takes."
    ),
    folded=True,
    internal=True,
)
def export_quotes(day: ScoringDay, *, actor: Actor) -> None:
    day.export_quotes()
    if sum(reading.watch_of(day.journal).edits.values()) > MOST_QUOTES_IN_A_DOCUMENT:
        message = _("The day has over {:,} quotes. Run `mtsoffice export-quotes` on the server instead.")
        raise Invalid(message.format(MOST_QUOTES_IN_A_DOCUMENT))
    made = quotes_file.Export(day)
    for kind, label, headings, rows in (
        ("quotes", _("Quotes"), quotes_file.QUOTES, made.quotes()),
        ("instruments", _("Bonds"), quotes_file.INSTRUMENTS, made.instruments()),
    ):
        documents.attach(
            day,
            kind=kind,
            label=label,
            name=f"{day.market_id}-{day.day}-{kind}.csv",
            data=export.as_csv(headings, rows),
        )
