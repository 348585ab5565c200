"""What the calendar does to a listing: its issue, its turn as benchmark, and its maturity."""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from typing import Any

from django.db.models import Q, QuerySet
from django.dispatch import receiver
from django.utils.translation import gettext_lazy as _

from apps.core import calendars, deadlines, formats
from apps.core.actions import Details, action
from apps.core.actors import SYSTEM, Actor
from apps.core.deadlines import TimeLimit
from apps.core.models import Deadline
from apps.instruments import letters
from apps.instruments.models import Instrument
from apps.markets import hours, signals
from apps.markets.models import Market


def listing_article(instrument: Instrument) -> str:
    return instrument.market.rules.instruments.issuer.article


def grey_article(instrument: Instrument) -> str:
    return instrument.market.rules.settlement.has_grey_market.article


def benchmark_article(instrument: Instrument) -> str:
    return instrument.market.rules.instruments.benchmarks_roll.article


def advance(instrument: Instrument) -> None:
    before = instrument.state
    instrument.advance()
    if instrument.state != before:
        letters.announce(instrument)


@action(Instrument, roles=(), label=_("Note the issue"), done=_("Issued"), article=grey_article)
def note_issue(instrument: Instrument, *, actor: Actor) -> None:
    advance(instrument)


@action(Instrument, roles=(), label=_("Mature"), done=_("Matured"))
def mature(instrument: Instrument, *, actor: Actor) -> None:
    instrument.mature()
    deadlines.lift_all(instrument)


def _same_term(instrument: Instrument) -> QuerySet[Instrument]:
    return Instrument.objects.filter(
        market=instrument.market_id,
        state__in=Instrument.LISTED,
        instrument_class=instrument.instrument_class,
        bond__issuer=instrument.bond.issuer,
        benchmark_years=instrument.benchmark_years,
        benchmark_years__isnull=False,
    ).exclude(pk=instrument.pk)


def _marked_earlier(instrument: Instrument) -> Q:
    """Of two that were marked together, as by one import, the shorter is the older."""
    since = instrument.benchmark_since or instrument.listed_at
    return Q(benchmark_since__lt=since) | Q(
        benchmark_since=since, bond__maturity__lt=instrument.bond.maturity
    )


def predecessors(instrument: Instrument) -> QuerySet[Instrument]:
    return _same_term(instrument).filter(_marked_earlier(instrument))


def successors(instrument: Instrument) -> QuerySet[Instrument]:
    return _same_term(instrument).exclude(_marked_earlier(instrument))


@action(Instrument, roles=(), label=_("Demote"), done=_("Replaced as benchmark"), article=benchmark_article)
def demote(instrument: Instrument, *, actor: Actor, successor: Instrument) -> Details:
    detail = _("{successor} replaces it as the {years}-year benchmark ({article}).").format(
        successor=successor, years=instrument.benchmark_years, article=benchmark_article(instrument)
    )
    instrument.category = Instrument.Category.LIQUID
    # The day that it was due, so that a stopped worker changes no score.
    due = dues(successor).get(SUCCESSION.name)
    instrument.demoted_on = (
        instrument.market.day_of(due) + timedelta(days=1) if due else instrument.market.today
    )
    instrument.benchmark_years = instrument.benchmark_since = None
    SUCCESSION.lift(instrument)
    letters.send(letters.CATEGORY, instrument, category=instrument.get_category_display(), detail=detail)
    return {"successor": successor}


def _succeed(instrument: Instrument) -> None:
    if not instrument.market.rules.instruments.benchmarks_roll.value:
        return
    for old in predecessors(instrument):
        demote(old, actor=SYSTEM, successor=instrument)


ISSUE = TimeLimit(Instrument, "issue", _("Issue"), expire=lambda one: note_issue(one, actor=SYSTEM))
SUCCESSION = TimeLimit(Instrument, "succession", _("Replaces the benchmark"), expire=_succeed)
MATURITY = TimeLimit(Instrument, "maturity", _("Trading ends"), expire=lambda one: mature(one, actor=SYSTEM))


def _limits(instrument: Instrument) -> Iterator[tuple[TimeLimit[Instrument], dict[str, Any] | None]]:
    """Each limit with its terms, or with None where it does not apply."""
    market, bond = instrument.market, instrument.bond
    today = market.today
    basis: object = _("The last day on which a trade settles before the bond is repaid.")
    yield (
        MATURITY,
        {
            "due": market.end_of(instrument.last_trading_day),
            "article": listing_article(instrument),
            "basis": basis,
        },
    )
    issue = succession = None
    if bond.issued_on and bond.issued_on > today:
        basis = _("The end of the day before its first settlement.")
        issue = {"due": market.eve_of(bond.issued_on), "article": grey_article(instrument), "basis": basis}
    yield ISSUE, issue
    if (
        instrument.benchmark_years
        and market.rules.instruments.benchmarks_roll.value
        and predecessors(instrument).exists()
    ):
        marked = (
            (instrument.benchmark_since or instrument.listed_at)
            .astimezone(hours.zone(market.rules.hours))
            .date()
        )
        issued = max(marked, bond.auction_date or bond.issued_on or marked)
        # An auction on a month's last days settles in the next, and the bond must exist first.
        first = max(calendars.add_months(issued.replace(day=1), 1), bond.issued_on or issued)
        basis = _("The month after {}, when it was issued or marked.").format(formats.day(issued))
        succession = {"due": market.eve_of(first), "article": benchmark_article(instrument), "basis": basis}
    yield SUCCESSION, succession


def dues(instrument: Instrument) -> dict[str, datetime]:
    return {limit.name: terms["due"] for limit, terms in _limits(instrument) if terms}


def first_deadlines(instruments: Sequence[Instrument]) -> list[Deadline]:
    return [limit.row(one, **terms) for one in instruments for limit, terms in _limits(one) if terms]


def reschedule(instrument: Instrument) -> None:
    for limit, terms in _limits(instrument):
        if terms:
            limit.move(instrument, **terms)
        else:
            limit.lift(instrument)


@receiver(signals.settlement_day_changed)
def _move_last_days(market: Market, day: Any, **_signal: Any) -> None:
    near = Instrument.objects.filter(market=market, bond__maturity__range=(day, day + timedelta(days=31)))
    for instrument in near.filter(state__in=Instrument.LISTED).order_by("bond"):
        reschedule(instrument.locked())
