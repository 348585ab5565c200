"""A Major Market Incident, from its declaration to its end (FR 5.4, EBM 4.9 and 4.10.3)."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any

from django.utils.translation import gettext_lazy as _

from apps.accounts import approvals, audiences
from apps.core import clock, formats
from apps.core.actions import Details, action, creation
from apps.core.actors import SYSTEM, Actor
from apps.core.errors import Invalid, WrongState
from apps.core.notices import Letter
from apps.incidents import affected, forms, interventions
from apps.incidents.interventions import OPERATIONS, Kind
from apps.markets.models import Incident, Market
from apps.trading import anonymity
from apps.trading import services as trading

_LONGEST_AGO = timedelta(days=31)
DECLARED = Letter(
    "incident_declared",
    _("Major Market Incident on {market}"),
    _("A Major Market Incident began on {market} at {started} ({article}).\n\n{description}"),
)
CANCELLED = Letter(
    "incident_trades_cancelled",
    _("Trades are cancelled on {market}"),
    _("Trades cancelled because of {incident}: {count}. Each party is told of its own ({article})."),
)
ENDED = Letter(
    "incident_ended",
    _("The incident on {market} is over"),
    _("{incident} began at {started}, and ended at {ended} ({article}).\n\n{note}"),
)


def _article(incident: Incident) -> str:
    return incident.rules.interventions.in_an_incident.article


def _cancellation_article(incident: Incident) -> str:
    return incident.rules.interventions.cancel_trades.article


def tell(letter: Letter, incident: Incident, to: Any = None, **fields: object) -> None:
    shared = {
        "incident": incident,
        "market": incident.market,
        "started": formats.when(incident.started_at),
        "article": _article(incident),
    }
    letter.send(
        about=incident, to=audiences.concerned(incident.market_id) if to is None else to, **shared | fields
    )


def _checked_start(started_at: datetime, declared_at: datetime) -> datetime:
    if not declared_at - _LONGEST_AGO <= started_at <= declared_at:
        message = _("It must have begun by {at}, and at most {days} days before.")
        raise Invalid(
            message.format(at=formats.when(declared_at), days=_LONGEST_AGO.days), field="started_at"
        )
    return started_at


@creation(
    Incident,
    roles=OPERATIONS,
    label=_("Declare an incident"),
    done=_("Declared"),
    submit=_("Declare and notify"),
    form=forms.DeclarationForm,
    explanation=_("Trading goes on until you suspend it, which the incident’s page then offers."),
    article=_article,
)
def declare(
    *, actor: Actor, market: Market, description: str, started_at: datetime | None = None
) -> Incident:
    now = clock.now()
    incident = Incident.objects.create(
        market=market,
        rulebook_version=market.rulebook_version,
        description=description,
        started_at=_checked_start(started_at or now, now),
        declared_at=now,
    )
    tell(DECLARED, incident, description=description)
    return incident


def _intervene(incident: Incident, actor: Actor, kind: str, terms: dict[str, Any]) -> Details:
    reason = f"{incident}: {incident.description}"
    made = interventions.intervene(
        actor=actor, market=incident.market, incident=incident, kind=kind, reason=reason, **terms
    )
    return {"scope": made.scope, "until": formats.when(made.until) or None}


A_MEASURE: dict[str, Any] = {"roles": OPERATIONS, "article": _article}


@action(
    Incident,
    **A_MEASURE,
    label=_("Suspend trading"),
    done=_("Trading suspended"),
    form=forms.SuspensionForm,
    explanation=_("Quotes and waiting orders leave the book at once, and everyone is told."),
    tone="danger",
)
def suspend(incident: Incident, *, actor: Actor, **terms: Any) -> Details:
    return _intervene(incident, actor, Kind.SUSPENSION, terms)


@action(
    Incident,
    **A_MEASURE,
    label=_("Delay the open"),
    done=_("Open delayed"),
    form=forms.DelayForm,
    folded=True,
)
def delay(incident: Incident, *, actor: Actor, **terms: Any) -> Details:
    return _intervene(incident, actor, Kind.DELAY, terms)


@action(
    Incident,
    **A_MEASURE,
    label=_("Extend the hours"),
    done=_("Hours extended"),
    form=forms.ExtensionForm,
    folded=True,
)
def extend(incident: Incident, *, actor: Actor, **terms: Any) -> Details:
    return _intervene(incident, actor, Kind.EXTENSION, terms)


def _each_by_number(incident: Incident, inputs: Any) -> Details:
    numbers = [*inputs.get("trades", ()), *inputs.get("other_trades", ())]
    picked = affected.picked(incident, numbers, every=inputs.get("every_trade", False))
    return {"trades": [str(trade.pk) for trade in picked], "reason": inputs["reason"]}


def _require_power(incident: Incident) -> None:
    if not incident.rules.interventions.cancel_trades.value:
        raise WrongState(_("The rules do not allow this."), article=_cancellation_article(incident))


@action(
    Incident,
    roles=OPERATIONS,
    guard=_require_power,
    second_person=approvals.SecondPerson(approvals.FOR_TRADES, fix=_each_by_number),
    label=_("Cancel affected trades"),
    done=_("Affected trades cancelled"),
    submit=_("Cancel these trades"),
    form=forms.CancellationForm,
    explanation=_(
        "They are cancelled together, and their parties are told. Do this before the day’s close. It cannot "
        "be undone."
    ),
    article=_cancellation_article,
    tone="danger",
)
def cancel_trades(
    incident: Incident,
    *,
    actor: Actor,
    reason: str,
    trades: Sequence[str] = (),
    other_trades: Sequence[str] = (),
    every_trade: bool = False,
) -> Details:
    picked, article = (
        affected.picked(incident, [*trades, *other_trades], every=every_trade),
        _cancellation_article(incident),
    )
    anonymity.require_no_party_named(picked, reason)
    for trade in picked:
        trading.void(trade, actor=SYSTEM, grounds=f"{incident}: {reason}", article=article)
    incident.cancelled_trades += [trade.pk for trade in picked]
    tell(CANCELLED, incident, count=len(picked), article=article)
    return {"trade_numbers": [str(trade.pk) for trade in picked], "reason": reason}


def _set_start(incident: Incident, started_at: datetime | None, ended_at: datetime) -> None:
    incident.started_at = _checked_start(started_at or incident.started_at, incident.declared_at)
    if not incident.started_at <= ended_at <= clock.now():
        message = _("It must have ended after it began, at {}, and by now.")
        raise Invalid(message.format(formats.when(incident.started_at)), field="ended_at")


def _tell_of_period(incident: Incident, note: str) -> Details:
    period = {"started": formats.when(incident.started_at), "ended": formats.when(incident.ended_at)}
    tell(ENDED, incident, note=note, **period)
    return {**period, "note": note}


@action(
    Incident,
    **A_MEASURE,
    label=_("End the incident"),
    done=_("Ended"),
    submit=_("End and notify"),
    form=forms.EndForm,
    explanation=_("Relief can still be recorded afterwards, and affected trades cancelled."),
    tone="primary",
)
def end(
    incident: Incident,
    *,
    actor: Actor,
    started_at: datetime | None = None,
    ended_at: datetime | None = None,
    lift_suspensions: bool = True,
    note: str = "",
) -> Details:
    _set_start(incident, started_at, ended_at := ended_at or clock.now())
    incident.end(ended_at)
    for one in incident.interventions.filter(kind=Kind.SUSPENSION).order_by("pk") if lift_suspensions else ():
        if interventions.is_running(one):
            interventions.lift(one, actor=actor, reason=str(_("The incident is over.")))
    return _tell_of_period(incident, note)


@action(
    Incident,
    **A_MEASURE,
    label=_("Correct its times"),
    done=_("Times corrected"),
    form=forms.PeriodForm,
    explanation=_("Its relief follows the new times, and everyone is told."),
    folded=True,
)
def correct_times(
    incident: Incident, *, actor: Actor, started_at: datetime, ended_at: datetime, note: str
) -> Details:
    _set_start(incident, started_at, ended_at)
    incident.correct_times(ended_at)
    return _tell_of_period(incident, note)
