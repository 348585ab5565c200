"""Who may reach a market's book, and the way there for a caller that waits for its answer."""

import time
import uuid
from dataclasses import dataclass
from typing import Any

import msgspec
from django.db import connection
from django.utils.translation import gettext as _
from redis import RedisError

from apps.core import bus, clock, scoping
from apps.core.actors import OVERSIGHT, Actor, Role
from apps.core.errors import Forbidden, NotFound, Unavailable
from apps.markets.models import Market, with_trading
from apps.participants.models import at_the_book
from apps.trading import feed, wire
from apps.trading.engine.inputs import Command, Message

WATCHERS = frozenset({Role.OPERATIONS, *OVERSIGHT})
WAIT_SECONDS = wire.STALE_SECONDS + 3
NO_ANSWER = (
    "The market's engine did not answer. A command may or may not have been carried out: "
    "send it again with the same id, which never trades twice."
)


@dataclass(frozen=True)
class Seat:
    """A trader's place at a market. A watcher's has no firm, and sees only what every participant sees."""

    market: str
    firm: str
    user: int | None
    has_a_book: bool = True

    def message(self, commands: list[Command], session: str = "") -> Message:
        return Message(self.firm, self.user, commands, session)


def markets(actor: Actor) -> list[Market]:
    """Those whose screen the actor can open, in the order in which they were opened."""
    return [market for market in with_trading() if actor.has({Role.TRADER, *WATCHERS}, market.code)]


def seat(actor: Actor, code: str, *, to_trade: bool = False, needs_a_book: bool = True) -> Seat:
    if not actor.has({Role.TRADER} if to_trade else {Role.TRADER, *WATCHERS}):
        raise Forbidden(_("Your role does not give access to the order book."))
    market = scoping.fetch(Market, actor, code)
    if not (market.rules.book if needs_a_book else market.rules.has_trading):
        raise NotFound(_("{} has no order book.").format(market))
    if not to_trade and actor.has(WATCHERS, code):
        return Seat(code, "", actor.user_id, bool(market.rules.book))
    if (
        not actor.has({Role.TRADER}, code)
        or not at_the_book(code, clock.now()).filter(firm_id=actor.organisation_id).exists()
    ):
        message = _("You are not a trader of an active member of {}.").format(market)
        raise Forbidden(message, article=market.rules.admission.agreement.article)
    return Seat(code, actor.organisation, actor.user_id, bool(market.rules.book))


def _ask(market: str, request: wire.Submit | wire.Look) -> bytes:
    # Or callers who wait for a dead engine would hold the whole pool, and sockets could not be rechecked.
    if not connection.in_atomic_block:
        connection.close()
    try:
        bus.client().xadd(**wire.entry(market, request))
        reply: Any = bus.client().blpop([request.reply_list], timeout=WAIT_SECONDS)
    except RedisError:
        reply = None
    if reply is None:
        raise Unavailable(NO_ANSWER)
    return reply[1]


def _reply_list() -> str:
    return bus.key("reply", uuid.uuid4().hex)


def submit(place: Seat, commands: list[Command]) -> list[dict[str, Any]]:
    if not commands:
        return []
    request = wire.Submit(place.message(commands), reply_list=_reply_list(), sent_at=time.time())
    return msgspec.json.decode(feed.expand(place.market, place.firm, _ask(place.market, request)))


def look(place: Seat, isin: str = "") -> list[dict[str, Any]]:
    return msgspec.json.decode(_ask(place.market, wire.Look(place.firm, isin, _reply_list())))
