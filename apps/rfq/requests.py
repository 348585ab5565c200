"""BVUS, Trading flow: the client sends a request for competitive quote, clicks a quote, or closes it."""

from collections.abc import Mapping, Sequence
from typing import Any

from django.utils.translation import gettext_lazy as _

from apps.core.actions import Details, action, creation
from apps.core.actors import SYSTEM, Actor
from apps.core.deadlines import TimeLimit
from apps.core.errors import Invalid, WrongState
from apps.markets.models import Market
from apps.participants.models import Membership
from apps.rfq import contest, forms, kinds, sending, terms
from apps.rfq.contest import Contest
from apps.rfq.models import Invitation, Leg, Outcome, Quote, Rfq
from apps.rfq.relationships import is_a_client
from apps.rfq.venue import CLIENT, DEALER, Venue


def _leg(venue: Venue, client: Membership, number: int, row: Mapping[str, Any], of_several: bool) -> Leg:
    try:
        instrument = terms.bond(venue, row["isin"])
        venue.require(client.firm_id, CLIENT, instrument)
        terms.require_size(client, instrument, row["size"])
        settles = terms.settlement(venue, instrument, row.get("settlement_date"))
    except Invalid as refusal:
        message = _("Leg {}: {}").format(number, refusal.message) if of_several else refusal.message
        raise Invalid(message, field="legs", article=refusal.article) from None
    return Leg(
        number=number, instrument=instrument, side=row["side"], size=row["size"], settlement_date=settles
    )


def _dealers(venue: Venue, client: Membership, codes: Sequence[str], legs: Sequence[Leg]) -> list[Membership]:
    limits = (leg.instrument.terms.max_dealers or venue.rules.max_dealers for leg in legs)
    most = min(limits, key=lambda rule: rule.value)
    if not 0 < len(codes) <= most.value:
        wording = _("A request in these bonds goes to at most {most} dealers, and this names {count}.")
        raise Invalid(
            wording.format(most=most.value, count=len(codes)), field="dealers", article=most.article
        )
    return sending.related(venue, client, codes, [leg.instrument for leg in legs], "dealers")


@creation(
    Rfq,
    roles=sending.TRADER,
    label=_("Request a quote"),
    done=_("Sent"),
    submit=_("Send the request"),
    form=forms.RequestForm,
    explanation=_("The dealers see your firm’s name. None sees who else is asked, or what they quote."),
    article=lambda rfq: rfq.duration.article,
    unaudited=("market", "kind"),
    useful=is_a_client,
    leads_to=sending.screen_of,
)
def send(
    *, actor: Actor, market: Market, kind: str, legs: Sequence[Mapping[str, Any]], dealers: Sequence[str]
) -> Rfq:
    venue = Venue.held(market.pk)
    client = sending.client_of(venue, actor, Rfq, Rfq.State.OPEN)
    rfq, article = Rfq(**client.keys, kind=kind), venue.rules.max_legs.article
    if fault := kinds.fault_in_count(kind, len(legs), venue.rules.max_legs.value):
        raise Invalid(fault, field="legs", article=article)
    made = [_leg(venue, client, number, row, len(legs) > 1) for number, row in enumerate(legs, start=1)]
    if fault := kinds.fault_in_legs(kind, made):
        raise Invalid(fault, field="legs", article=article)
    asked = [one.firm for one in _dealers(venue, client, dealers, made)]
    rfq.bond_words = " ".join(
        f"{leg.instrument} {leg.instrument.bond.isin} {leg.instrument.bond.cusip}" for leg in made
    )
    rfq.dealer_words = " ".join(f"{firm.code} {firm.name}" for firm in asked)
    sending.start(venue, actor, rfq, EXPIRY, rfq.duration)
    for leg in made:
        leg.rfq = rfq
    Leg.objects.bulk_create(made)
    Invitation.objects.bulk_create(Invitation(rfq=rfq, dealer=firm) for firm in asked)
    Contest(rfq, venue).announce({})
    return rfq


_BY_THE_CLIENT: dict[str, Any] = {
    "roles": sending.TRADER,
    "party": lambda rfq, actor: actor.organisation_id == rfq.firm_id,
    "guard": sending.require_running,
    "article": lambda rfq: rfq.article,
    "internal": True,
}


def _clicked(step: Contest, name: str) -> Quote:
    quote = next((one for one in step.quotes if one.name == name), None)
    if quote is None:
        raise Invalid(_("This request has no quote {}.").format(name), field="quotes")
    dealer = quote.dealer.code
    if quote.legs[0] not in step.open_legs:
        raise WrongState(_("Leg {} has already traded.").format(quote.legs[0]))
    if quote.status != Quote.Status.STANDING:
        if not (newer := step.standing(quote.legs, quote.dealer_id)):
            raise WrongState(_("{}’s quote no longer stands. Nothing was traded.").format(dealer))
        if newer[0].prices != quote.prices:
            message = _("{dealer} has changed its quote from {old} to {new}. Nothing was traded.")
            raise WrongState(message.format(dealer=dealer, old=quote.text, new=newer[0].text))
        # It has only renewed the price that the client saw.
        quote = newer[0]
    if quote.is_pending:
        raise WrongState(_("{} has already been asked to confirm this quote.").format(dealer))
    for leg in step.legs_of(quote):
        step.venue.require(step.rfq.firm_id, CLIENT, leg.instrument)
        step.venue.require_other(quote.dealer_id, dealer, DEALER, leg.instrument)
    return quote


@action(
    Rfq,
    **_BY_THE_CLIENT,
    label=_("Accept a quote"),
    done=_("Quote accepted"),
    submit=_("Accept"),
    form=forms.ClickForm,
    explanation=_("A firm quote trades at once. A subject one trades if its dealer confirms it."),
    tone="primary",
)
def accept(rfq: Rfq, *, actor: Actor, quotes: Sequence[str]) -> Details:
    with contest.step(rfq) as step:
        chosen, trades, asked = [_clicked(step, name) for name in quotes], [], []
        if len({quote.legs[0] for quote in chosen}) < len(chosen):
            raise Invalid(_("Two of these quotes are for the same leg. Choose one."), field="quotes")
        for quote in chosen:
            # At most one click waits on a leg, so at most one dealer can confirm it.
            step.end_looks(step.standing(quote.legs), Quote.LastLook.OVERTAKEN)
            quote.clicked_by_id = actor.user_id
            if step.venue.now <= quote.firm_until:
                trades += step.trade(quote, quote.trader_id)
            else:
                quote.last_look = Quote.LastLook.PENDING
                quote.save()
                asked.append(quote.name)
    return {
        "quotes": [f"{quote.name}: {quote.text}" for quote in chosen],
        "trades": [str(trade.pk) for trade in trades],
        "to_be_confirmed": asked,
    }


@action(
    Rfq,
    **_BY_THE_CLIENT,
    offered=lambda rfq, actor: any(one.is_pending for one in rfq.quotes.all()),
    label=_("Take back the click"),
    done=_("Click taken back"),
    explanation=_("No dealer can then confirm it. The request stays open."),
)
def take_back(rfq: Rfq, *, actor: Actor) -> None:
    with contest.step(rfq) as step:
        if not any(one.is_pending for one in step.quotes):
            raise WrongState(_("No click is waiting for a dealer."))
        step.end_looks(step.quotes, Quote.LastLook.OVERTAKEN)


@action(
    Rfq,
    **_BY_THE_CLIENT,
    label=_("Close the request"),
    done=_("Closed by the client"),
    explanation=_("The dealers are told. Legs that have traded stand."),
    tone="danger",
)
def close(rfq: Rfq, *, actor: Actor) -> None:
    with contest.step(rfq) as step:
        step.end(Outcome.CLOSED, step.venue.now)


@action(
    Rfq,
    roles=(),
    label=_("Time out"),
    done=_("Timed out"),
    article=lambda rfq: rfq.duration.article,
    internal=True,
)
def time_out(rfq: Rfq, *, actor: Actor) -> None:
    with contest.step(rfq, in_time=False) as step:
        step.end(Outcome.TIMED_OUT, rfq.expires_at)


EXPIRY = TimeLimit(Rfq, "expiry", _("Expiry"), expire=lambda rfq: time_out(rfq, actor=SYSTEM))
