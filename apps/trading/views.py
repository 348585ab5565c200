"""The trading screen. Prices come over the socket; the blotter is read from the database."""

from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext as _
from django.views.decorators.http import require_safe

from apps.core import registry
from apps.core.actors import actor_of
from apps.core.errors import Forbidden
from apps.core.pages import home
from apps.markets.models import PHASE_LABELS, PHASE_STARTS, Market
from apps.participants.models import active_in
from apps.trading import follow_ups, gateway
from apps.trading.models import Trade

_BLOTTER_ROWS = 30


def _words() -> dict[str, str]:
    """What the screen's script says, so that it is translated with the rest."""
    return {
        **{phase.value: str(label) for phase, label in PHASE_LABELS.items()},
        **{f"next_{phase.value}": str(label) for phase, label in PHASE_STARTS.items()},
        "buy": _("Buy"),
        "sell": _("Sell"),
        "price": _("Price"),
        "yield": _("Yield"),
        "suspended": _("Suspended"),
        "grey": _("Grey"),
        "live": _("Live"),
        "offline": _("Disconnected"),
        "next": _("{phase} {time}"),
        "terms": _("{isin} · in {quoted} · minimum {minimum}m · tick {tick}"),
        "send": _("{side} {size}m at {price}"),
        "quoted": _("Quote accepted on {bond}."),
        "withdrawn": _("Quote withdrawn on {bond}. {reason}"),
        "rejected": _("Rejected. {reason}"),
        "traded_buy": _("Bought {size}m {bond} at {price}. Trade {trade}."),
        "traded_sell": _("Sold {size}m {bond} at {price}. Trade {trade}."),
        "expired": _("{size}m of the order on {bond} found no match, and is cancelled."),
        "cancelled": _("Trade {trade} is cancelled."),
        "unanswered": _("No answer yet on {bond}. Check the blotter before you send it again."),
        "bad_size": _("Give a size in millions, such as 5 or 7.5."),
        "bad_price": _("Give a price, such as 99.50."),
        "no_side": _("Give a bid, an offer, or both."),
    }


@require_safe
def last_screen(request: HttpRequest) -> HttpResponse:
    """The one that this browser had open, or else the first."""
    codes = [market.code for market in gateway.markets(actor_of(request))]
    if not codes:
        raise Forbidden(_("Your role does not give access to the order book."))
    last = request.session.get("screen")
    return redirect("trading_screen", last if last in codes else codes[0])


@require_safe
def screen(request: HttpRequest, code: str) -> HttpResponse:
    seat = gateway.seat(actor_of(request), code)
    market = Market.objects.get(code=code)
    request.session["screen"] = code
    context = {
        "title": market.name,
        "market": market,
        "seat": seat,
        "others": gateway.markets(actor_of(request)),
        "levels": range(market.rules.trading.depth_levels.value),
        "words": _words(),
    }
    return render(request, "trading/screen.html", context)


@require_safe
def blotter(request: HttpRequest, code: str) -> HttpResponse:
    actor = actor_of(request)
    seat = gateway.seat(actor, code)
    resource = registry.resource_of(Trade)
    trades = list(resource.records(actor).filter(market_id=code).order_by("-pk")[:_BLOTTER_ROWS])
    links = follow_ups.of(trades, actor)
    context = {
        "seat": seat,
        "rows": [
            (trade, trade.side_of(actor.organisation_id), registry.url_of(trade, actor), links[trade.pk])
            for trade in trades
        ],
        # A counterparty has three minutes, so requests and polls must show where dealers look.
        "tasks": home.tasks(actor) if seat.firm else [],
        "all_trades": resource.url(actor),
    }
    return render(request, "trading/blotter.html", context)


@require_safe
def participants(request: HttpRequest, code: str) -> HttpResponse:
    gateway.seat(actor_of(request), code)
    context = {
        "title": _("Participants of {}").format(Market.objects.get(code=code)),
        "members": active_in(code),
    }
    return render(request, "trading/participants.html", context)
