"""BVUS, Trading flow: a dealer quotes or declines, and has the last look once its quote is subject."""

from collections.abc import Sequence
from datetime import timedelta
from decimal import Decimal
from typing import Any, NamedTuple

from django.utils.translation import gettext_lazy as _

from apps.core import formats
from apps.core.actions import Details, action
from apps.core.actors import Actor
from apps.core.errors import Invalid, WrongState
from apps.instruments.valuation import Figures, Valuer
from apps.rfq import contest, forms, sending, terms
from apps.rfq.contest import Contest
from apps.rfq.models import Invitation, Leg, Quote, Rfq
from apps.rfq.venue import CLIENT, DEALER
from apps.trading.models import Side

MOST_ANSWERS = 100


class _Priced(NamedTuple):
    leg: Leg
    price: Decimal
    worked: Figures

    def to_the_client(self, amount: Decimal) -> Decimal:
        return amount if self.leg.side == Side.BUY else -amount

    @property
    def cost(self) -> Decimal:
        """Interest is the same for every dealer. Where a yield gives no price, the higher is the cheaper."""
        clean = -self.price if self.worked.clean_price is None else self.worked.clean_price
        return self.to_the_client(self.leg.size * clean * (self.worked.index_ratio or 1) / 100)


def _invitation(rfq: Rfq, actor: Actor) -> Invitation | None:
    return next((one for one in rfq.invitations.all() if one.dealer_id == actor.organisation_id), None)


def _takes_part(rfq: Rfq, actor: Actor) -> bool:
    return _invitation(rfq, actor) is not None


def _own(step: Contest, actor: Actor) -> Invitation:
    invitation = step.invitations[actor.organisation_id or 0]
    if invitation.declined_at:
        raise WrongState(_("Your firm has declined this request."))
    return invitation


def _is_in_play(rfq: Rfq, actor: Actor) -> bool:
    invitation = _invitation(rfq, actor)
    return invitation is not None and not invitation.declined_at


def _has_a_look(rfq: Rfq, actor: Actor) -> bool:
    return any(one.is_pending and one.dealer_id == actor.organisation_id for one in rfq.quotes.all())


_BY_A_DEALER: dict[str, Any] = {
    "roles": sending.TRADER,
    "party": _takes_part,
    "guard": sending.require_running,
    "article": lambda rfq: rfq.article,
    "internal": True,
}


def _priced(step: Contest, dealer: int, leg: Leg, sent: object) -> _Priced:
    step.venue.require(dealer, DEALER, leg.instrument)
    member, valuer = (
        step.venue.require_member(dealer),
        Valuer(leg.instrument, step.venue.day, leg.settlement_date),
    )
    try:
        terms.require_size(member, leg.instrument, leg.size)
        price = terms.price(member, leg.instrument, sent, valuer)
    except Invalid as refusal:
        message = (
            _("Leg {}: {}").format(leg.number, refusal.message) if len(step.legs) > 1 else refusal.message
        )
        raise Invalid(message, field="prices", article=refusal.article) from None
    return _Priced(leg, price, valuer.at(price, leg.size))


def _lots(step: Contest, dealer: int, prices: Sequence[object]) -> list[list[_Priced]]:
    """Each is what trades together."""
    rfq = step.rfq
    if len(prices) != len(step.legs):
        message = _("The request has {legs} leg(s), and this gives {count} price(s).")
        raise Invalid(message.format(legs=len(step.legs), count=len(prices)), field="prices")
    given = {number: sent for number, sent in zip(step.legs, prices, strict=True) if sent is not None}
    if not given:
        raise Invalid(_("Give a price."), field="prices")
    if rfq.is_all_or_nothing and len(given) < len(prices):
        raise Invalid(
            _("It is all or nothing, so every leg needs a price."), field="prices", article=rfq.article
        )
    # A leg that has traded or halted while these were on their way must not cost the dealer the others.
    halted = [number for number in given if step.venue.halt_of(step.legs[number].instrument)]
    if not rfq.is_all_or_nothing and len(halted) < len(given):
        given = {number: sent for number, sent in given.items() if number not in halted}
    priced = [
        _priced(step, dealer, step.legs[number], given[number])
        for number in step.open_legs
        if number in given
    ]
    if not priced:
        raise WrongState(_("Leg {} is no longer open.").format(min(given)))
    return [priced] if rfq.is_all_or_nothing else [[one] for one in priced]


@action(
    Rfq,
    **_BY_A_DEALER,
    offered=_is_in_play,
    label=_("Quote"),
    done=_("Quoted"),
    submit=_("Send the quote"),
    form=forms.QuoteForm,
    explanation=_("It replaces your earlier quote for the same legs."),
    tone="primary",
)
def quote(rfq: Rfq, *, actor: Actor, prices: Sequence[object], live_seconds: int) -> Details:
    with contest.step(rfq) as step:
        invitation, now, made = _own(step, actor), step.venue.now, []
        if invitation.answers >= MOST_ANSWERS:
            raise WrongState(_("A dealer may quote {} times in one request.").format(MOST_ANSWERS))
        count = sum(one.dealer_id == invitation.dealer_id for one in step.quotes)
        for number, lot in enumerate(_lots(step, invitation.dealer_id, prices), start=count + 1):
            legs = [one.leg.number for one in lot]
            figures, look = [one.price for one in lot], {}
            for earlier in step.quotes:
                is_own = (earlier.dealer_id, earlier.legs) == (invitation.dealer_id, legs)
                if is_own and earlier.is_pending and earlier.prices == figures:
                    # The same price again is no answer to the client's click, which still waits.
                    look = {"last_look": earlier.last_look, "clicked_by_id": earlier.clicked_by_id}
                    earlier.last_look = ""
                if is_own and earlier.status != Quote.Status.REPLACED:
                    step.retire(earlier, Quote.Status.REPLACED)
            cash = [
                one.to_the_client(one.worked.cash_amount) for one in lot if one.worked.cash_amount is not None
            ]
            made.append(
                Quote(
                    rfq=rfq,
                    dealer=invitation.dealer,
                    name=f"{invitation.dealer.code}-{number}",
                    trader_id=actor.user_id,
                    legs=legs,
                    prices=figures,
                    **look,
                    figures=[terms.figures(one.leg.instrument, one.price, one.worked) for one in lot],
                    cost=round(sum((one.cost for one in lot), Decimal(0)), 10),
                    net_cash=sum(cash, Decimal(0)) if len(cash) == len(lot) else None,
                    quoted_at=now,
                    firm_until=min(now + timedelta(seconds=live_seconds), rfq.expires_at),
                )
            )
        step.add(made)
        invitation.answers += 1
        invitation.save()
    return {"quotes": [f"{one.name}: {one.text}" for one in made], "live_seconds": live_seconds}


@action(
    Rfq,
    **_BY_A_DEALER,
    offered=_is_in_play,
    label=_("Decline"),
    done=_("Declined"),
    form=forms.SharedReasonForm,
    explanation=_("Your subject quotes are withdrawn, and you cannot quote on this request again."),
    tone="danger",
)
def decline(rfq: Rfq, *, actor: Actor, reason: str = "") -> None:
    with contest.step(rfq) as step:
        invitation = _own(step, actor)
        standing = step.standing(step.open_legs, invitation.dealer_id)
        if firm := [one.firm_until for one in standing if step.venue.now <= one.firm_until]:
            message = _("Your quote is firm until {}. Until then you can change it, and cannot withdraw it.")
            raise WrongState(message.format(formats.when(max(firm))), article=rfq.article)
        for one in standing:
            step.retire(one, Quote.Status.WITHDRAWN)
        invitation.declined_at, invitation.reason = step.venue.now, reason
        invitation.save()


def _looked_at(step: Contest, actor: Actor, names: Sequence[str]) -> list[Quote]:
    pending = {
        one.name: one for one in step.quotes if one.is_pending and one.dealer_id == actor.organisation_id
    }
    if gone := [name for name in names if name not in pending]:
        raise WrongState(_("The client is not waiting for your answer on {}.").format(gone[0]))
    if not pending:
        raise WrongState(_("The client is not waiting for your answer."))
    return [pending[name] for name in names or pending]


_A_LAST_LOOK = _BY_A_DEALER | {"offered": _has_a_look, "form": forms.LastLookForm}


@action(
    Rfq,
    **_A_LAST_LOOK,
    label=_("Confirm"),
    done=_("Confirmed"),
    submit=_("Confirm and trade"),
    tone="primary",
)
def confirm(rfq: Rfq, *, actor: Actor, quotes: Sequence[str] = ()) -> Details:
    with contest.step(rfq) as step:
        chosen, trades = _looked_at(step, actor, quotes), []
        for one in chosen:
            for leg in step.legs_of(one):
                step.venue.require(one.dealer_id, DEALER, leg.instrument)
                step.venue.require_other(rfq.firm_id, rfq.firm.code, CLIENT, leg.instrument)
            trades += step.trade(one, actor.user_id)
    return {
        "quotes": [f"{one.name}: {one.text}" for one in chosen],
        "trades": [str(one.pk) for one in trades],
    }


@action(
    Rfq,
    **_A_LAST_LOOK,
    label=_("Reject"),
    done=_("Click rejected"),
    explanation=_("The quote is withdrawn. You can send a new one."),
    tone="danger",
)
def reject(rfq: Rfq, *, actor: Actor, quotes: Sequence[str] = ()) -> Details:
    with contest.step(rfq) as step:
        chosen = _looked_at(step, actor, quotes)
        for one in chosen:
            step.retire(one, Quote.Status.REJECTED)
    return {"quotes": [f"{one.name}: {one.text}" for one in chosen]}
