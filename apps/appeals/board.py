"""Appointing the Appeals Board (EBM 7.5.1-3)."""

from datetime import date, timedelta

from django.utils.translation import gettext_lazy as _

from apps.accounts.models import User
from apps.appeals import forms, seating
from apps.appeals.models import Appointment
from apps.core import calendars, formats, locks
from apps.core.actions import Details, action, creation
from apps.core.actors import SYSTEM, Actor, Role
from apps.core.deadlines import TimeLimit
from apps.core.errors import Invalid, WrongState
from apps.core.forms import ReasonForm
from apps.core.notices import Letter
from apps.discipline.services import MANAGEMENT
from apps.markets.models import Market
from apps.participants import telling

Kind, _DAY = Appointment.Kind, timedelta(days=1)
CHANGED = Letter(
    "board_changed", _("Appeals Board of {market}: {member}"), _("{member}: {what} ({article}).")
)


def _article(appointment: Appointment) -> str:
    return appointment.rules.appeals.term_years.article


def _announce(appointment: Appointment, what: object) -> None:
    to = [appointment.member, *telling.management(appointment)]
    CHANGED.send(
        about=appointment,
        to=to,
        market=appointment.market,
        member=appointment.member,
        what=what,
        article=_article(appointment),
    )


def _term_end(market: Market, day: date) -> date | None:
    """Of the term that holds that day, whoever has left it since."""
    return (
        Appointment.objects.filter(market=market, starts__lte=day, ends__gte=day)
        .values_list("ends", flat=True)
        .first()
    )


def _check(new: Appointment) -> None:
    rules, person = new.rules.appeals, new.member.actor
    if not person.has({Role.APPEALS_BOARD}, new.market_id):
        raise Invalid(
            _("{} does not have the Appeals Board role on this market.").format(new.member), field="member"
        )
    if person.has(seating.DEPENDENT):
        raise Invalid(
            _("{} works for the market, and is not independent.").format(new.member), field="member"
        )
    others = list(Appointment.in_office(new.market_id, new.starts))
    if any(one.member_id == new.member_id for one in others):
        raise Invalid(_("{} already has a place in that term.").format(new.member), field="member")
    most = rules.board_members if new.kind == Kind.STANDING else rules.board_substitutes
    if sum(one.kind == new.kind for one in others) >= most.value:
        raise Invalid(
            _("All {} of these places are taken.").format(most.value), article=most.article, field="kind"
        )
    if new.is_chair and (new.kind != Kind.STANDING or any(one.is_chair for one in others)):
        raise Invalid(_("The Board has one chair, who is a standing member."), field="is_chair")


@creation(
    Appointment,
    roles=MANAGEMENT,
    label=_("Appoint a member"),
    done=_("Appointed"),
    form=forms.AppointmentForm,
    explanation=_("Someone who fills a vacancy serves until the other members’ term ends."),
    article=_article,
    unaudited=("market", "member", "next_term"),
)
def appoint(
    *,
    actor: Actor,
    market: Market,
    member: User,
    kind: str,
    resolution: str,
    is_chair: bool = False,
    next_term: bool = False,
) -> Appointment:
    locks.hold(f"appeals board {market.pk}")
    years, running = market.rules.appeals.term_years.value, _term_end(market, market.today)
    starts = running + _DAY if next_term and running else market.today
    new = Appointment(
        market=market,
        rulebook_version=market.rulebook_version,
        member=member,
        kind=kind,
        is_chair=is_chair,
        starts=starts,
        ends=_term_end(market, starts) or calendars.add_months(starts, 12 * years) - _DAY,
        resolution=resolution,
    )
    _check(new)
    new.save()
    due = market.end_of(new.ends)
    TERM.start(
        new,
        due=due,
        article=_article(new),
        basis=_("The Board’s term of {} years.").format(years),
        reminders=[due - timedelta(days=60)],
    )
    _announce(
        new,
        _("{kind}, from {first} to {last}").format(
            kind=new.get_kind_display().lower(), first=formats.day(starts), last=formats.day(new.ends)
        ),
    )
    seating.follow_the_board(market.pk)
    return new


def _require_in_office(appointment: Appointment) -> None:
    if (
        appointment.state != Appointment.State.APPOINTED
        or not appointment.starts <= appointment.market.today <= appointment.ends
    ):
        raise WrongState(_("This term is not running."))


@action(
    Appointment,
    roles=MANAGEMENT,
    guard=_require_in_office,
    label=_("Renew for the next term"),
    done=_("Renewed"),
    form=forms.ResolutionForm,
    article=_article,
)
def renew(appointment: Appointment, *, actor: Actor, resolution: str) -> None:
    same = {name: getattr(appointment, name) for name in ("market", "member", "kind", "is_chair")}
    appoint(actor=actor, resolution=resolution, next_term=True, **same)


def _require_eligible(appointment: Appointment) -> None:
    if (
        appointment.state != Appointment.State.APPOINTED
        or appointment.is_chair
        or appointment.kind != Kind.STANDING
    ):
        raise WrongState(_("Only another standing member can take the chair."))


def _follow(appointment: Appointment) -> None:
    seating.follow_the_board(appointment.market_id)


@action(
    Appointment,
    roles=MANAGEMENT,
    guard=_require_eligible,
    label=_("Make chair"),
    done=_("Made chair"),
    form=forms.ResolutionForm,
    article=_article,
    then=_follow,
)
def make_chair(appointment: Appointment, *, actor: Actor, resolution: str) -> Details:
    locks.hold(f"appeals board {appointment.market_id}")
    chairs = Appointment.objects.filter(
        market=appointment.market_id, ends=appointment.ends, is_chair=True, state=Appointment.State.APPOINTED
    )
    before = [one.member for one in chairs]
    chairs.update(is_chair=False)
    appointment.is_chair = True
    _announce(appointment, _("now chairs the Board"))
    return {"in_place_of": before, "resolution": resolution}


@action(
    Appointment,
    roles={*MANAGEMENT, Role.APPEALS_BOARD},
    party=lambda one, actor: actor.has(MANAGEMENT, one.market_id) or actor.user_id == one.member_id,
    label=_("Vacate the place"),
    done=_("Vacated"),
    form=ReasonForm,
    explanation=_("A substitute takes over each open appeal."),
    article=_article,
    tone="danger",
    then=_follow,
)
def vacate(appointment: Appointment, *, actor: Actor, reason: str) -> None:
    appointment.vacate()
    TERM.lift(appointment)
    _announce(appointment, _("has left the Board, and the place is to be filled"))


@action(Appointment, roles=(), label=_("End the term"), done=_("Term ended"), article=_article, then=_follow)
def expire(appointment: Appointment, *, actor: Actor) -> None:
    appointment.expire()


TERM = TimeLimit(
    Appointment,
    "term",
    _("Term ends"),
    tell=telling.management,
    expire=lambda one: expire(one, actor=SYSTEM),
    is_event=True,
)
