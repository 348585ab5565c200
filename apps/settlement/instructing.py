"""Keeps each trade's two instructions in step with it. Doing so twice changes nothing."""

from collections.abc import Callable, Iterable, Sequence
from datetime import datetime, timedelta
from typing import Any

from django.db.models import QuerySet
from django.db.models.signals import post_save
from django.dispatch import receiver
from django.utils.translation import gettext_lazy as _

from apps.core import audit, bulk, bus, clock, locks
from apps.core.actors import SYSTEM
from apps.core.notices import Letter
from apps.participants import telling
from apps.participants.models import Arrangements
from apps.settlement import messages
from apps.settlement.models import Institution, Instruction, Message
from apps.settlement.routing import Router, Way
from apps.trading.models import Trade, TradeCursor

State, Movement = Instruction.State, Instruction.Movement
_A_COMMIT = 500
TROUBLE = Letter(
    "settlement_trouble",
    _("Settlement instruction {record}: {what}"),
    _("{record}, for {summary}: {what}.\n\n{words}"),
)


def tell_of(one: Instruction, what: object, words: object) -> None:
    to = [*telling.dealers(one), *telling.operations(one)]
    telling.tell(TROUBLE, one, to, what=what, words=words, summary=one.trade.summary)


def answer_by(one: Instruction) -> datetime:
    return clock.now() + timedelta(minutes=one.rules.settlement.acknowledge_minutes.value)


def _note(one: Instruction, action: str, summary: object, from_state: str, **details: object) -> None:
    audit.write(
        audit.entry(
            one, action, summary, actor=SYSTEM, details=details, article=one.article, from_state=from_state
        )
    )


def _mismatch(trade: Trade, own: Way, other: Way) -> str:
    """Why the two sides' instructions could never meet."""
    if not trade.ccp:
        return "" if other.institution else other.lacks
    is_apart = other.institution and other.institution != own.institution
    return str(_("The two sides name different central counterparties.")) if is_apart else ""


def _route(one: Instruction, router: Router) -> Message | None:
    """Releases a held instruction, unless something is lacking. Neither it nor its message is saved."""
    trade = one.trade
    own = router.way(trade, one.firm_id)
    one.route, one.institution, one.account, one.may_have_changed = (
        own.route,
        own.institution,
        own.account,
        False,
    )
    other = router.way(trade, trade.buyer_id if one.firm_id == trade.seller_id else trade.seller_id)
    one.reason = (
        own.lacks or _mismatch(trade, own, other) or (trade.missing if one.cash_amount is None else "")
    )
    if one.reason:
        return None
    one.release(answer_by(one))
    return Message(instruction=one, kind=Message.Kind.INSTRUCTION, xml=messages.instruction(one, own, other))


def _new(trade: Trade, movement: str, version: int) -> Instruction:
    assert trade.settlement_date is not None
    return Instruction(
        market_id=trade.market_id,
        rulebook_version=trade.rulebook_version,
        firm_id=trade.seller_id if movement == Movement.DELIVER else trade.buyer_id,
        trade=trade,
        movement=movement,
        version=version,
        code=f"{trade.code}{movement[0].upper()}{version}",
        price=trade.price,
        cash_amount=trade.cash_amount,
        settlement_date=trade.settlement_date,
        made_at=clock.now(),
    )


def _send(made: Sequence[Instruction], router: Router) -> None:
    outgoing = [message for one in made if (message := _route(one, router))]
    bulk.insert(made)
    for message in outgoing:
        message.instruction_id = message.instruction.pk
    bulk.insert(outgoing)
    bus.nudge("instruct", app="settlement")


def _retire(one: Instruction, why: object) -> None:
    before, one.is_current = one.state, False
    if one.state == State.HELD:
        one.drop()
    elif one.state in Instruction.PENDING:
        one.ask_to_cancel(answer_by(one))
        Message.objects.create(
            instruction=one, kind=Message.Kind.CANCELLATION, xml=messages.cancellation(one)
        )
        bus.nudge("instruct", app="settlement")
    one.save()
    _note(one, "retire", why, before)


def instruct_again(one: Instruction, why: object) -> Instruction:
    """From the firm's standing instructions as they are now."""
    _retire(one, why)
    _send([made := _new(one.trade, one.movement, one.version + 1)], Router(one.market_id))
    return made


def stop_its_successor(one: Instruction) -> None:
    """If one that was replaced has settled or may yet, the trade would settle twice."""
    if one.problem and not one.is_current:
        for later in Instruction.objects.filter(
            trade=one.trade_id, movement=one.movement, is_current=True
        ).exclude(state=State.SETTLED):
            _retire(later, _("The one that it replaced could not be cancelled"))


def _follow_change(trade: Trade) -> None:
    is_cancelled = trade.state == Trade.State.CANCELLED
    for one in trade.instructions.filter(is_current=True).order_by("pk"):
        terms = (trade.price, trade.cash_amount, trade.settlement_date)
        if not is_cancelled and (one.price, one.cash_amount, one.settlement_date) == terms:
            continue
        why = _("Its trade is cancelled") if is_cancelled else _("Its trade has new terms")
        if one.state == State.SETTLED:
            # Nothing that we send can undo it, and a second instruction would settle twice.
            one.problem = str(
                _("{}, after it had settled. The parties must put it right between them.").format(why)
            )
            one.save()
            _note(one, "flag", why, one.state)
            tell_of(one, _("it settled on terms that no longer hold"), one.problem)
        elif is_cancelled:
            _retire(one, why)
        else:
            instruct_again(one, why)


@receiver(post_save, sender=Trade)
def _on_trade(instance: Trade, created: bool, **_signal: Any) -> None:
    """One that the sweep has yet to reach is instructed on the terms that it has by then."""
    if not created:
        _follow_change(instance)


@receiver(post_save, sender=Arrangements)
@receiver(post_save, sender=Institution)
def _on_standing_instructions(**_signal: Any) -> None:
    # Those that are locked are passed over here, and found by the next change or by staff.
    held = Instruction.objects.filter(state=State.HELD).select_for_update(skip_locked=True, no_key=True)
    if Instruction.objects.filter(pk__in=list(held.values_list("pk", flat=True))).update(
        may_have_changed=True
    ):
        bus.nudge("instruct", app="settlement")


def _whole(trades: QuerySet[Trade]) -> QuerySet[Trade]:
    locked = trades.select_for_update(of=("self",), no_key=True).order_by("market_id", "pk")
    return locked.select_related("instrument__bond").prefetch_related(
        "instrument__market", "rulebook_version"
    )


def _instruct_new() -> bool:
    cursors = TradeCursor.behind("settlement")
    for cursor in cursors:
        # Locked whatever their state, so that a cancellation is either seen here or finds the instructions.
        standing = (one for one in _whole(cursor.advance(_A_COMMIT)) if one.state == Trade.State.CONCLUDED)
        _send(
            [_new(trade, movement, 1) for trade in standing for movement in Movement.values],
            Router(cursor.market_id),
        )
    return bool(cursors)


def try_again(held: Iterable[Instruction]) -> None:
    """Their trades are locked."""
    routers: dict[str, Router] = {}
    for one in held:
        router = routers.get(one.market_id) or routers.setdefault(one.market_id, Router(one.market_id))
        message = _route(one, router)
        one.save()
        if message:
            message.save()
            _note(one, "release", _("Sent"), State.HELD, to=one.institution)
            bus.nudge("instruct", app="settlement")


def _retry_held() -> bool:
    waiting = Instruction.objects.filter(may_have_changed=True)
    trades = {
        one.pk: one
        for one in _whole(
            Trade.objects.filter(pk__in=list(waiting.values_list("trade", flat=True)[:_A_COMMIT]))
        )
    }
    found = list(waiting.filter(trade__in=trades).prefetch_related("rulebook_version")) if trades else []
    for one in found:
        one.trade = trades[one.trade_id]
    try_again(one for one in found if one.state == State.HELD)
    waiting.filter(pk__in=[one.pk for one in found]).update(may_have_changed=False)
    return bool(found)


def _alone(part: Callable[[], bool]) -> bool:
    with audit.audited():
        return locks.try_hold("instructing") and part()


def step() -> bool:
    """A commit's worth of new trades, and one of held instructions. True if there may be more."""
    return _alone(_instruct_new) | _alone(_retry_held)
