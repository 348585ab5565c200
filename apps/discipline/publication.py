"""The time to appeal, and the public notice that follows it (EBM 7.4)."""

from django.utils.translation import gettext_lazy as _

from apps.core import clock, formats
from apps.core.actions import action
from apps.core.actors import SYSTEM, Actor, Role
from apps.core.deadlines import TimeLimit
from apps.core.errors import Invalid, WrongState
from apps.core.forms import OptionalReasonForm
from apps.discipline import letters
from apps.discipline.models import PARTIES, Case
from apps.markets import limits, public
from apps.participants import telling

KIND = "sanction"


def _article(case: Case) -> str:
    return case.rules.appeals.publication_days.article


def petition_limit(case: Case) -> limits.Limit:
    days = case.rules.appeals.petition_days
    return limits.count(case.market, days.value, "days", _("the decision"), case.market.today, days.article)


def schedule(case: Case, limit: limits.Limit) -> None:
    case.publication_due = limit.start(PUBLICATION, case)


def after_the_time_to_appeal(case: Case) -> limits.Limit:
    assert case.decided_at is not None
    days = case.rules.appeals.publication_days
    limit = limits.count(
        case.market, days.value, "days", _("the decision"), case.market.day_of(case.decided_at), days.article
    )
    if case.petition_due and case.petition_due > limit.due:
        return limits.Limit(case.petition_due, days.article, str(_("The end of the time to appeal.")))
    return limit


def open_the_time_to_appeal(case: Case) -> None:
    if case.rules.review:
        PETITION.run(case, petition_limit(case))
        schedule(case, after_the_time_to_appeal(case))


def _notice(case: Case, title: object, text: str, article: str = "") -> None:
    public.publish(case, kind=KIND, title=title, text=text, article=article or _article(case))


def _publish_the_full_text(case: Case) -> None:
    assert case.measure is not None
    parts = [*letters.of_the_breach(case), *letters.of_a_measure(case, case.measure, _("Measure"))]
    text = "\n\n".join(f"{label}: {value}" for label, value in parts if value)
    _notice(case, _("Full text of the measure against {}").format(case.firm), text)


def announce(case: Case) -> None:
    assert case.decided_at is not None
    case.publish()
    case.published_at = clock.now()
    words = {
        "market": case.market,
        "firm": case.firm,
        "day": formats.day(case.market.day_of(case.decided_at)),
    }
    text = _(
        "On {day}, {market} decided a disciplinary case against {firm}: {subject} ({articles}).\n\nThe "
        "measure: {measure}."
    )
    told = text.format(**words, subject=case.subject, articles=case.articles, measure=case.measure)
    _notice(case, _("Disciplinary measure against {}").format(case.firm), f"{told} {case.conclusion}".strip())
    if case.full_text_wanted:
        _publish_the_full_text(case)


def correct(case: Case) -> None:
    """What was published no longer holds."""
    now = (
        _("The measure is now: {}.").format(case.measure)
        if case.measure and case.measure.stands
        else _("No measure stands.")
    )
    published = formats.day(case.published_at and case.market.day_of(case.published_at))
    text = _("This corrects the notice of {day}: {subject}.").format(day=published, subject=case.subject)
    title = _("Correction: the measure against {}").format(case.firm)
    public.publish(
        case,
        kind=public.CORRECTION,
        title=title,
        text=f"{text} {case.conclusion} {now}",
        article=_article(case),
    )


@action(Case, roles=(), label=_("Publish"), done=_("Published"), article=_article)
def publish(case: Case, *, actor: Actor) -> None:
    announce(case)


@action(
    Case,
    roles=(),
    name="set_aside",
    label=_("Close"),
    done=_("Closed, with nothing to publish"),
    article=_article,
)
def close_unpublished(case: Case, *, actor: Actor) -> None:
    case.set_aside()


def _fall_due(case: Case) -> None:
    # Staff may have closed the last day to appeal.
    if case.state == Case.State.DECIDED and limits.is_running(case.petition_due):
        schedule(case, after_the_time_to_appeal(case))
        case.save()
    else:
        (publish if case.measure and case.measure.stands else close_unpublished)(case, actor=SYSTEM)


PETITION = limits.FirmLimit(
    Case, "appeal", _("Appeal"), tell=telling.officers, expire=lambda case: None, field="petition_due"
)
PUBLICATION = TimeLimit(
    Case, "publication", _("Publication"), tell=letters.handlers, expire=_fall_due, is_event=True
)


def _require_a_summary(case: Case) -> None:
    if not (case.rules.review and case.measure and case.measure.stands):
        raise WrongState(_("There is no measure to publish."))
    if case.full_text_wanted:
        raise WrongState(_("The full text has already been asked for."))


@action(
    Case,
    roles={*PARTIES, Role.AUTHORITY},
    guard=_require_a_summary,
    label=_("Ask for the full text to be published"),
    done=_("Full text asked for"),
    form=OptionalReasonForm,
    explanation=_(
        "The firm or an authority can ask, and staff record a request that comes by post. The breach and "
        "all the reasons are then public, with the measure’s notice or at once if that is out."
    ),
    article=_article,
    folded=True,
)
def request_full_text(case: Case, *, actor: Actor, reason: str = "") -> None:
    if actor.is_staff and not reason:
        raise Invalid(_("Say who asked for it."), field="reason")
    case.full_text_wanted = True
    letters.news(
        case,
        [*letters.handlers(case), *telling.officers(case)],
        _("the full text is to be published"),
        _article(case),
    )
    if case.state == Case.State.PUBLISHED:
        _publish_the_full_text(case)
