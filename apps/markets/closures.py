"""Days that staff close, beyond a market's published calendar."""

from datetime import date

from django.utils.translation import gettext_lazy as _

from apps.accounts import audiences
from apps.core import clock, formats, locks, scoping
from apps.core.actions import action, creation
from apps.core.actors import Actor, Role
from apps.core.errors import Invalid, WrongState
from apps.core.forms import ReasonForm
from apps.core.notices import Letter
from apps.markets import forms, signals
from apps.markets.models import Closure, Market

OPERATIONS = {Role.OPERATIONS}
_YEARS_AHEAD = 10
DECLARED = Letter(
    "closure_declared",
    _("{market} is closed on {day}"),
    _("{market} will not open on {day}. {settlement}\n\n{reason}"),
)
WITHDRAWN = Letter(
    "closure_withdrawn",
    _("{market} will open on {day} after all"),
    _("The closure of {market} on {day} is withdrawn.\n\n{reason}"),
)


def _article(closure: Closure) -> str:
    return closure.market.rules.hours.calendar.article


def _has_begun(market: Market, day: date) -> bool:
    return min(market.timetable.starts(day).values()) <= clock.now()


def _announce(letter: Letter, closure: Closure, reason: str) -> None:
    closure.save()
    market = Market.objects.get(pk=closure.market_id)
    signals.timetable_changed.send(Closure, market=market)
    if not closure.settles:
        signals.settlement_day_changed.send(Closure, market=market, day=closure.day)
    letter.send(
        about=closure,
        to=audiences.concerned(market.pk),
        market=market,
        day=formats.day(closure.day),
        reason=reason,
        settlement=_("Trades still settle on that day.")
        if closure.settles
        else _("Nothing settles on that day."),
    )


@creation(
    Closure,
    roles=OPERATIONS,
    label=_("Add a closure"),
    done=_("Declared"),
    form=forms.ClosureForm,
    explanation=_("The market stays closed all day, and participants are told now."),
    article=_article,
    unaudited=("same_calendar",),
)
def declare(
    *,
    actor: Actor,
    market: Market,
    day: date,
    reason: str,
    settles: bool = False,
    same_calendar: bool = False,
) -> Closure:
    locks.hold("closures")
    market = Market.objects.get(pk=market.pk)
    if not market.today <= day or _has_begun(market, day):
        raise Invalid(_("Only a day that has not yet opened can be closed."), field="day")
    if day.year > market.today.year + _YEARS_AHEAD:
        raise Invalid(_("This day is more than {} years away.").format(_YEARS_AHEAD), field="day")
    if not market.timetable.calendar.is_open(day):
        raise Invalid(_("{} is already closed on this day.").format(market), field="day")
    closure = Closure(market=market, day=day, reason=reason, settles=settles)
    _announce(DECLARED, closure, reason)
    for other in scoping.scope(Market, actor).exclude(pk=market.pk) if same_calendar else ():
        calendar = other.timetable.calendar
        if (
            calendar.name == market.timetable.calendar.name
            and calendar.is_open(day)
            and actor.has(OPERATIONS, other.pk)
        ):
            declare(actor=actor, market=other, day=day, reason=reason, settles=settles)
    return closure


def _require_ahead(closure: Closure) -> None:
    if _has_begun(closure.market, closure.day):
        raise WrongState(_("This day’s opening time has passed."))


@action(
    Closure,
    roles=OPERATIONS,
    label=_("Withdraw"),
    done=_("Withdrawn"),
    form=ReasonForm,
    guard=_require_ahead,
    explanation=_("The market opens as usual, and participants are sent your reason."),
    article=_article,
    tone="danger",
)
def withdraw(closure: Closure, *, actor: Actor, reason: str) -> None:
    closure.withdraw()
    _announce(WITHDRAWN, closure, reason)
