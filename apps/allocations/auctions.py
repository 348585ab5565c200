"""FR Annex A: the bill lines roll with the auctions, and every maker quotes a new benchmark."""

from datetime import date, timedelta
from typing import Any

from django.db.models import Exists, F, OuterRef, Q
from django.db.models.functions import Coalesce
from django.dispatch import receiver
from django.utils.translation import gettext_lazy as _

from apps.allocations import forms, lists, obligations, services, signals
from apps.allocations.models import AllocatedBond, Allocation, Auction
from apps.core import audit, bus, formats
from apps.core.actions import action, creation
from apps.core.actors import SYSTEM, Actor, Role
from apps.core.errors import Invalid, WrongState
from apps.core.forms import ReasonForm
from apps.instruments.models import Instrument
from apps.markets.models import Market
from apps.participants.models import Membership, makers_in
from apps.participants.signals import stopped_making

Kind, Category = Allocation.Kind, Instrument.Category
SENDERS = frozenset({Role.SECRETARIAT, Role.OPERATIONS})
# A benchmark that was issued longer than this before its listing is not a new one.
_NEW_FOR = timedelta(days=7)
_DAYS_A_MONTH = 30.4


def _article(auction: Auction) -> str:
    rules = auction.rules.quoting.allocations
    return (rules.bill_class or rules.new_benchmarks_for_all or rules.made_by).article


def _term(market: Market, instrument: Instrument, day: date, given: int | None) -> int | None:
    rules = market.rules.quoting.allocations
    if not (
        rules.bill_class and rules.bill_terms_months and instrument.instrument_class == rules.bill_class.value
    ):
        is_for_all = rules.new_benchmarks_for_all and rules.new_benchmarks_for_all.value
        if not (is_for_all and instrument.category == Category.BENCHMARK):
            raise Invalid(
                _("Only the auction of a bill or of a benchmark changes what makers quote."), field="isin"
            )
        if given:
            raise Invalid(_("Only a bill has a term."), field="term_months")
        return None
    terms, months = rules.bill_terms_months.value, (instrument.bond.maturity - day).days / _DAYS_A_MONTH
    if given is not None and given not in terms:
        raise Invalid(_("The terms are {} months.").format(", ".join(map(str, terms))), field="term_months")
    return given or min(terms, key=lambda term: abs(term - months))


@creation(
    Auction,
    roles=SENDERS,
    label=_("Record an auction"),
    done=_("Recorded"),
    form=forms.AuctionForm,
    explanation=_(
        "For a tap, or an issue that was listed without its auction date. Every maker quotes "
        "the bond from the next trading day."
    ),
    article=_article,
)
def record_auction(
    *,
    actor: Actor,
    market: Market,
    isin: str,
    day: date,
    term_months: int | None = None,
    known_on: date | None = None,
) -> Auction:
    instrument = lists.listed(market, [isin]).get(isin)
    if instrument is None or instrument.state not in Instrument.LISTED:
        raise Invalid(
            _("{isin} is not listed on {market}.").format(isin=isin, market=market.pk), field="isin"
        )
    if actor is not SYSTEM and not (day < instrument.bond.maturity and abs((day - market.today).days) <= 400):
        raise Invalid(
            _("An auction is before the bond’s maturity, and within about a year of today."), field="day"
        )
    if actor is not SYSTEM and not market.timetable.calendar.is_open(day):
        raise Invalid(_("The market is closed on {}.").format(formats.day(day)), field="day")
    term = _term(market, instrument, day, term_months)
    services.hold(market)
    if instrument.auctions.filter(day=day).exclude(state=Auction.State.WITHDRAWN).exists():
        raise WrongState(_("Its auction of {} is already recorded.").format(formats.day(day)))
    bus.nudge("keep_scores", app="performance")
    return Auction.objects.create(
        market=market,
        rulebook_version=market.rulebook_version,
        instrument=instrument,
        day=day,
        term_months=term,
        known_on=known_on or market.today,
    )


def _require_reversible(auction: Auction) -> None:
    if auction.state == Auction.State.APPLIED and not auction.term_months:
        raise WrongState(_("Makers already have this benchmark. Their next lists can leave it out."))


@action(
    Auction,
    roles=SENDERS,
    guard=_require_reversible,
    label=_("Withdraw"),
    done=_("Withdrawn"),
    form=ReasonForm,
    explanation=_(
        "For one that is called off, or was recorded in error. The lines follow from the next trading day."
    ),
    tone="danger",
    article=_article,
)
def withdraw(auction: Auction, *, actor: Actor, reason: str) -> None:
    auction.withdraw()
    bus.nudge("keep_scores", app="performance")


def _give(market: Market, firm: Any, kind: Allocation.Kind, day: date, lines: list[lists.Wanted]) -> None:
    allocation = lists.create(market, firm, kind, market.timetable.calendar.add(day, 1), lines)
    audit.write(services.allocate.entry(allocation, SYSTEM, {"starts": allocation.starts}))


@action(Auction, roles=(), label=_("Apply"), done=_("Applied"), article=_article)
def apply(auction: Auction, *, actor: Actor, day: date) -> None:
    auction.apply()
    for member in () if auction.term_months else makers_in(auction.market_id):
        _give(auction.market, member.firm, Kind.NEW_BENCHMARK, day, [lists.Wanted(auction.instrument)])


def bill_lines(market: Market, day: date) -> list[lists.Wanted]:
    """For each term, the last bill issued is the benchmark, and the one before it is liquid."""
    held = Auction.objects.filter(
        market=market,
        state=Auction.State.APPLIED,
        term_months__isnull=False,
        instrument__bond__maturity__gt=day,
    ).exclude(instrument__state=Instrument.State.CALLED_OFF)
    terms: dict[int | None, list[Instrument]] = {}
    for auction in held.select_related("instrument__bond").order_by("-day", "-pk"):
        # A bill that is tapped at a shorter term leaves its old one.
        if not any(auction.instrument in bills for bills in terms.values()):
            terms.setdefault(auction.term_months, []).append(auction.instrument)
    return [
        lists.Wanted(bill, category=category.value)
        for term in sorted(terms, key=lambda term: term or 0)
        for bill, category in zip(terms[term], (Category.BENCHMARK, Category.LIQUID), strict=False)
    ]


def _roll_bills(market: Market, day: date, *, by_auction: bool) -> None:
    """The new line starts on the next trading day.

    The one that an auction pushes out stops on the day itself.
    """
    lines = bill_lines(market, day)
    wanted = {(one.instrument.pk, one.category) for one in lines}
    following = market.timetable.calendar.add(day, 1)
    latest = obligations.in_force(market, following).filter(kind=Kind.BILLS).prefetch_related("bonds")
    held = {one.firm_id: {(line.instrument_id, line.category) for line in one.bonds.all()} for one in latest}
    if not (lines or held):
        return
    if by_auction:
        leaving = AllocatedBond.objects.filter(
            allocation__in=obligations.in_force(market, day).filter(kind=Kind.BILLS), ends=None
        )
        if leaving.exclude(instrument__in=[one.instrument for one in lines]).update(
            ends=day - timedelta(days=1)
        ):
            moment = market.end_of(day)
            signals.relief_changed.send(
                Auction, market=market, starts=moment, ends=moment, reason=_("An auction was recorded")
            )
    for member in makers_in(market.pk):
        if held.get(member.firm_id, set()) != wanted:
            _give(market, member.firm, Kind.BILLS, day, lines)


def _note_listed_issues(market: Market, since: date) -> None:
    """A bond that was listed with its auction date needs no word from the Secretariat."""
    rules = market.rules.quoting.allocations
    issued = Instrument.objects.filter(market=market, state__in=Instrument.LISTED).annotate(
        day=Coalesce("bond__auction_date", "bond__first_settlement", "bond__issue_date")
    )
    recorded, which = Auction.objects.filter(instrument=OuterRef("pk")), Q(pk__in=[])
    is_bill = Q(instrument_class=rules.bill_class.value if rules.bill_class else "")
    which |= is_bill & Q(bond__auction_date__isnull=False)
    if rules.new_benchmarks_for_all and rules.new_benchmarks_for_all.value:
        is_strip = Q(instrument_class=rules.strip_class.value if rules.strip_class else "")
        which |= (
            ~is_bill & ~is_strip & Q(category=Category.BENCHMARK, day__gte=F("listed_at__date") - _NEW_FOR)
        )
    near = recorded.filter(day__lte=OuterRef("day") + _NEW_FOR)
    for one in (
        issued.filter(which, ~Exists(near), day__lte=market.today)
        .select_related("bond")
        .order_by("day", "pk")
    ):
        known_on = max(since, market.day_of(one.listed_at))
        record_auction(actor=SYSTEM, market=market, isin=one.bond.isin, day=one.day, known_on=known_on)


@action(Allocation, roles=(), label=_("Take effect"), done=_("In force"), article=lists.article_of)
def take_effect(allocation: Allocation, *, actor: Actor) -> None:
    allocation.take_effect()


@action(Allocation, roles=(), label=_("End"), done=_("Ended"), article=lists.article_of)
def end(allocation: Allocation, *, actor: Actor) -> None:
    allocation.end()


@action(Allocation, roles=(), label=_("End"), done=_("Ended, as the firm is no longer a Market Maker"))
def cut_short(allocation: Allocation, *, actor: Actor, last_day: date) -> None:
    if allocation.state == Allocation.State.SCHEDULED and allocation.starts > last_day:
        allocation.withdraw()
    else:
        allocation.ends = min(allocation.ends or last_day, last_day)
        allocation.end()


@receiver(stopped_making)
def _release(membership: Membership, last_day: date, **_signal: Any) -> None:
    market = membership.market
    services.hold(market)
    held = Allocation.objects.filter(
        market=market, firm=membership.firm_id, state__in=Allocation.CURRENT
    ).order_by("pk")
    if [cut_short(one, actor=SYSTEM, last_day=last_day) for one in held]:
        reason = _("A firm stopped being a Market Maker")
        signals.relief_changed.send(
            Membership,
            market=market,
            starts=market.end_of(last_day + timedelta(days=1)),
            ends=None,
            reason=reason,
        )


def _follow_the_date(market: Market) -> None:
    begun = Allocation.objects.filter(market=market, state__in=Allocation.CURRENT, starts__lte=market.today)
    current = obligations.in_force(market, market.today).values("pk")
    for one in begun.exclude(pk__in=current).order_by("pk"):
        end(one, actor=SYSTEM)
    for one in begun.filter(state=Allocation.State.SCHEDULED).order_by("pk"):
        take_effect(one, actor=SYSTEM)


def roll(market: Market, since: date) -> None:
    """Brings the lists up to today, each auction as of its own day. Nothing changes before `since`."""
    rules, today = market.rules.quoting.allocations, market.today
    with audit.audited():
        services.hold(market)
        if rules.bill_class or rules.new_benchmarks_for_all:
            _note_listed_issues(market, since)
            due = Auction.objects.filter(market=market, state=Auction.State.ANNOUNCED, day__lte=today)
            by_day: dict[date, list[Auction]] = {}
            for auction in due.order_by("day", "pk"):
                by_day.setdefault(max(auction.day, auction.known_on, since), []).append(auction)
            for day in sorted(by_day):
                for auction in by_day[day]:
                    apply(auction, actor=SYSTEM, day=day)
                _roll_bills(market, day, by_auction=True)
            _roll_bills(market, today, by_auction=False)
        _follow_the_date(market)
