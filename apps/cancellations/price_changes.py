"""EBM 4.10.2 i: in exceptional circumstances, staff change a trade's price at both parties' request."""

from datetime import datetime
from decimal import Decimal
from typing import Any

from django.dispatch import receiver
from django.utils.translation import gettext_lazy as _

from apps.accounts import audiences
from apps.cancellations import forms, services
from apps.cancellations.models import Cancellation, PriceChange, together_until
from apps.cancellations.services import OPERATIONS, TRADER
from apps.core import clock, formats
from apps.core.actions import action, creation
from apps.core.actors import SYSTEM, Actor
from apps.core.deadlines import TimeLimit
from apps.core.errors import Invalid, WrongState
from apps.core.forms import OptionalReasonForm, ReasonForm
from apps.core.notices import Letter
from apps.markets.models import Intervention, Market, with_books
from apps.markets.signals import timetable_changed
from apps.trading import anonymity
from apps.trading import services as trading
from apps.trading.models import Trade
from apps.trading.plausible import require_plausible
from apps.trading.signals import trade_cancelled

ASKED = Letter(
    "price_change_requested",
    _("Your counterparty asks for a new price on trade {trade}"),
    _(
        "Your counterparty asks to change trade {trade}, {summary}. Agree or refuse by {due} "
        "({article}).\n\n{reason}"
    ),
)
AGREED = Letter(
    "price_change_agreed",
    _("Decide on a new price for trade {trade}"),
    _("Both parties ask to change trade {trade}, {summary} ({article}).\n\n{reason}"),
)
CHANGED = Letter(
    "price_changed",
    _("Trade {trade} has a new price"),
    _("Trade {trade} is changed: {summary}. {cash} ({article})\n\n{reason}"),
)
UNCHANGED = Letter(
    "price_unchanged",
    _("The price of trade {trade} is not changed"),
    _("The request to change trade {trade}, {summary}, has ended: {state} ({article}).\n\n{reason}"),
)


def _article(change: PriceChange) -> str:
    return change.article


def _send(letter: Letter, change: PriceChange, to: Any = None, **fields: object) -> None:
    trade = change.trade
    if to is None:
        to = audiences.participants(change.market_id).filter(
            organisation__in=[trade.buyer_id, trade.seller_id]
        )
    letter.send(about=change, to=to, trade=trade.pk, summary=change.summary, article=change.article, **fields)


def _set_deadline(change: PriceChange) -> datetime:
    due = together_until(change.trade)
    ANSWER.move(change, due=due, article=change.article, basis=_("As long as the parties could cancel it."))
    return due


@creation(
    PriceChange,
    roles=TRADER,
    label=_("Ask to change a price"),
    done=_("New price requested"),
    submit=_("Send the request"),
    form=forms.PriceChangeForm,
    explanation=_(
        "For a trade made away from the market. It needs your counterparty’s agreement, and then staff’s."
    ),
    article=_article,
    unaudited=("trade",),
    useful=lambda actor: any(
        market.rules.cancellation.price_changes.value and actor.has(TRADER, market.pk)
        for market in with_books()
    ),
)
def request(*, actor: Actor, trade: int, price: Decimal, reason: str) -> PriceChange:
    made, firm = services.own_trade(actor, trade)
    rule = made.rules.disputes.price_changes if made.rules.disputes else None
    if not (rule and rule.value):
        article = rule.article if rule else made.rules.cancellation_article
        raise WrongState(_("On {}, a trade’s price cannot be changed.").format(made.market), article=article)
    if made.price_changes.filter(state__in=PriceChange.LIVE).exists():
        raise WrongState(_("A request to change this price is already open."))
    if price == made.price:
        raise Invalid(_("This is the trade’s price already."), field="price")
    require_plausible(made.instrument, price, "price", bands=2)
    trading.require_figures(made.instrument, price)
    change = PriceChange.objects.create(
        market_id=made.market_id,
        rulebook_version=made.rulebook_version,
        trade=made,
        firm=firm,
        old_price=made.price,
        price=price,
        reason=reason,
        requested_at=clock.now(),
    )
    due = _set_deadline(change)
    counterparty = audiences.at_firm(change.counterparty_id, TRADER, change.market_id)
    _send(ASKED, change, counterparty, reason=reason, due=formats.when(due))
    return change


def _end(change: PriceChange, reason: str) -> None:
    change.decision_reason = reason
    ANSWER.lift(change)
    _send(UNCHANGED, change, state=change.get_state_display().lower(), reason=reason)


_BY_THE_COUNTERPARTY: dict[str, Any] = {
    "roles": TRADER,
    "party": lambda change, actor: actor.organisation_id == change.counterparty_id,
    "guard": lambda change: services.require_same_day(change.trade),
    "form": OptionalReasonForm,
    "article": _article,
}


@action(
    PriceChange,
    **_BY_THE_COUNTERPARTY,
    label=_("Agree"),
    done=_("Agreed"),
    explanation=_("This is your firm’s written request for the same price. Staff then decide."),
    tone="primary",
)
def agree(change: PriceChange, *, actor: Actor, reason: str = "") -> None:
    change.agree()
    ANSWER.meet(change)
    _send(AGREED, change, audiences.holders(OPERATIONS, change.market_id), reason=change.reason)


@action(PriceChange, **_BY_THE_COUNTERPARTY, label=_("Refuse"), done=_("Refused"), tone="danger")
def refuse(change: PriceChange, *, actor: Actor, reason: str = "") -> None:
    change.refuse()
    ANSWER.meet(change)
    _end(change, reason)


@action(
    PriceChange,
    roles=TRADER,
    party=lambda change, actor: (
        actor.organisation_id == change.firm_id or change.state != change.State.AWAITING_COUNTERPARTY
    ),
    label=_("Withdraw"),
    done=_("Withdrawn"),
    form=OptionalReasonForm,
    explanation=_("The trade keeps its price."),
)
def withdraw(change: PriceChange, *, actor: Actor, reason: str = "") -> None:
    change.withdraw()
    _end(change, reason)


_BY_STAFF: dict[str, Any] = {"roles": OPERATIONS, "form": ReasonForm, "article": _article}


def _require_unsettled(change: PriceChange) -> None:
    day = change.trade.settlement_date
    if day and day < change.market.today:
        raise WrongState(_("The trade settled on {}, so its price stays.").format(formats.day(day)))


@action(
    PriceChange,
    **_BY_STAFF,
    guard=_require_unsettled,
    label=_("Change the price"),
    done=_("Price changed"),
    explanation=_(
        "Record the exceptional circumstances, which both parties see. Any open request to cancel the "
        "trade ends."
    ),
    tone="primary",
)
def approve(change: PriceChange, *, actor: Actor, reason: str) -> None:
    anonymity.require_no_party_named([change.trade], reason)
    change.approve()
    change.decision_reason = reason
    for cancellation in change.trade.cancellations.filter(state__in=Cancellation.LIVE):
        services.supersede(cancellation, actor=SYSTEM)
    trade = change.trade = trading.reprice(change.trade, actor=SYSTEM, price=change.price)
    _send(CHANGED, change, cash=trading.cash_sentence(trade), reason=reason)


@action(PriceChange, **_BY_STAFF, label=_("Decline"), done=_("Declined"), tone="danger")
def decline(change: PriceChange, *, actor: Actor, reason: str) -> None:
    anonymity.require_no_party_named([change.trade], reason)
    change.decline()
    _end(change, reason)


@action(PriceChange, roles=(), label=_("Lapse"), done=_("Lapsed"), article=_article)
def lapse(change: PriceChange, *, actor: Actor, reason: str) -> None:
    change.lapse()
    _end(change, reason)


ANSWER = TimeLimit(
    PriceChange,
    "counterparty",
    _("Counterparty’s answer"),
    expire=lambda change: lapse(change, actor=SYSTEM, reason=str(_("The counterparty did not answer."))),
)


@receiver(trade_cancelled)
def _on_cancellation(trade: Trade, **_signal: object) -> None:
    for change in trade.price_changes.filter(state__in=PriceChange.LIVE):
        lapse(change, actor=SYSTEM, reason=str(_("The trade is cancelled.")))


@receiver(timetable_changed, sender=Intervention)
def _on_new_hours(market: Market, **_signal: object) -> None:
    waiting = PriceChange.objects.filter(market=market, state=PriceChange.State.AWAITING_COUNTERPARTY)
    # In the order of their trades, as an incident locks them.
    for change in waiting.order_by("trade_id").select_for_update(no_key=True):
        _set_deadline(change)
