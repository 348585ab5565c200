"""Simulated dealers. They use the public API with their firms' own tokens, as any dealer's program would."""

import itertools
import json
import logging
import random
import threading
import time
import uuid
from contextlib import closing, suppress
from datetime import datetime, timedelta
from decimal import Decimal
from http.client import HTTPConnection, HTTPException
from typing import Any

from django.contrib.auth import SESSION_KEY
from django.contrib.sessions.models import Session
from django.db import DatabaseError, connection
from django.utils import timezone

from apps.accounts.models import User
from apps.core import clock
from apps.sandbox.demo import cast, pricing

log = logging.getLogger(__name__)
_STEP_SECONDS = 0.5
_LOOK_SECONDS = 2
_MOST_LISTED = 200
_ORDER_CHANCE = 0.08
# They take a moment to answer, so that each step can be watched.
_THINKING = timedelta(seconds=3)
# A counterparty keeps a trade that gained it more than this many ticks.
_GOODWILL_TICKS = 15


def _manned_desks() -> set[str]:
    """A firm whose trader is signed in is left to that person."""
    sessions = Session.objects.filter(expire_date__gt=timezone.now())
    ids = [user for session in sessions if (user := session.get_decoded().get(SESSION_KEY))]
    return set(
        User.objects.filter(pk__in=ids, grants__role="trader").values_list("organisation__code", flat=True)
    )


class Dealers:
    def __init__(self, port: int, users: list[dict[str, Any]]) -> None:
        self.port = port
        self.tokens = {user["firm"]: user["token"] for user in users if user["role"] == "trader"}
        # One look as staff finds every open request, where each dealer would have to ask for its own.
        self.staff_token = next(user["token"] for user in users if user["role"] == "operations")
        self.chance = random.Random()
        self.seats = {user["firm"]: user["markets"] for user in users if user["role"] == "trader"}
        codes = dict.fromkeys(code for markets in self.seats.values() for code in markets)
        # Only those of markets that are open.
        self.instruments: dict[str, dict[str, pricing.Instrument]] = {code: {} for code in codes}
        self.turns = itertools.cycle(codes)
        self.free: set[str] = set()
        # Market -> the firms that may quote both sides there.
        self.quoting: dict[str, set[str]] = {code: set() for code in codes}
        self.visits = itertools.count()

    def _call(self, token: str, path: str, body: object = None) -> Any:
        with closing(HTTPConnection("127.0.0.1", self.port, timeout=15)) as http:
            headers = {"Authorization": f"Bearer {token}", "Content-Type": "application/json"}
            method, payload = ("GET", None) if body is None else ("POST", json.dumps(body))
            http.request(method, f"/api/v1/{path}", payload, headers)
            response = http.getresponse()
            answer = response.read()
        if response.status >= 400:
            raise HTTPException(f"{path} answered {response.status}: {answer[:200]!r}")
        return json.loads(answer)

    def _list(self, collection: str, query: str) -> list[Any]:
        return self._call(self.staff_token, f"{collection}/?{query}&limit={_MOST_LISTED}")["results"]

    def _send(self, market: str, firm: str, commands: list[dict[str, Any]]) -> None:
        numbered = [{"id": uuid.uuid4().hex, **command} for command in commands]
        self._call(self.tokens[firm], f"markets/{market}/commands/", numbered)

    def makers(self, market: str) -> list[str]:
        return sorted(firm for firm in self.free - set(cast.MANUAL_DESKS) if firm in self.quoting[market])

    def _look_at(self, market: str) -> None:
        known = self.instruments[market]
        self.quoting[market] = {
            one["firm"]
            for one in self._list("memberships", f"market={market}&state=active")
            if one["role"] != "price_taker" and not one["controls"]["stopped_at"]
        }
        is_open = self._call(self.staff_token, f"markets/{market}/")["phase"] != "closed"
        listed = [
            one
            for state in ("trading", "grey_market")
            if is_open
            for one in self._list("instruments", f"market={market}&state={state}")
        ]
        if new := [one for one in listed if one["isin"] not in known]:
            for firm in self.makers(market):
                self._send(market, firm, [pricing.quote(one, clock.now(), self.chance) for one in new])
        self.instruments[market] = {one["isin"]: one for one in listed}
        if listed:
            composites = [pricing.composite(one, clock.now()) for one in listed]
            self._call(self.staff_token, f"markets/{market}/composites/", composites)

    def look(self) -> None:
        self.free = self.tokens.keys() - _manned_desks()
        turn = next(self.turns)
        for market, known in self.instruments.items():
            if market == turn or not known:
                self._look_at(market)
        for cancellation in self._list("cancellations", "state=awaiting_counterparty"):
            self._answer_request(cancellation)
        for poll in self._list("polls", "state=asked"):
            self._answer_poll(poll)
        for state in ("proposed", "countered"):
            for registration in self._list("trade-registrations", f"state={state}"):
                self._negotiate(registration)

    def _instrument(self, record: dict[str, Any]) -> pricing.Instrument | None:
        return self.instruments.get(record["market"], {}).get(record["isin"])

    def _has_thought(self, since: str) -> bool:
        return clock.now() - datetime.fromisoformat(since) > _THINKING

    def _answer_request(self, cancellation: dict[str, Any]) -> None:
        trade = self._call(self.staff_token, f"trades/{cancellation['trade']}/")
        firm = trade["buyer" if cancellation["side"] == "sell" else "seller"]
        instrument = self._instrument(trade)
        if (
            instrument
            and firm in self.makers(trade["market"])
            and self._has_thought(cancellation["requested_at"])
        ):
            away = Decimal(trade["price"]) - pricing.mid(
                instrument, datetime.fromisoformat(trade["executed_at"])
            )
            step = "refuse" if abs(away) > _GOODWILL_TICKS * Decimal(instrument["tick"]) else "agree"
            self._call(self.tokens[firm], f"cancellations/{cancellation['id']}/{step}/", {})

    def _answer_poll(self, poll: dict[str, Any]) -> None:
        instrument = self._instrument(poll)
        if (
            instrument
            and poll["firm"] in self.free
            and self._has_thought(poll["asked_at"])
            and self.chance.random() < 0.7
        ):
            bid, offer = pricing.poll_answer(
                instrument, datetime.fromisoformat(poll["priced_at"]), self.chance
            )
            self._call(self.tokens[poll["firm"]], f"polls/{poll['id']}/answer/", {"bid": bid, "offer": offer})

    def _negotiate(self, registration: dict[str, Any]) -> None:
        """It accepts terms near its own mid, counters once at that mid, and then rejects."""
        proposed_it = registration["offer"] % 2 == 0
        firm, instrument = (
            registration["firm" if proposed_it else "counterparty"],
            self._instrument(registration),
        )
        if not (
            instrument
            and firm in self.makers(registration["market"])
            and self._has_thought(registration["proposed_at"])
        ):
            return
        mid = pricing.mid(instrument, clock.now())
        is_near = abs(Decimal(registration["price"]) - mid) <= _GOODWILL_TICKS * Decimal(instrument["tick"])
        step = "accept" if is_near else "counter" if registration["offer"] == 1 else "reject"
        body = {"price": str(mid)} if step == "counter" else {}
        # One that cannot be answered now, as in a halt, must not hold up the others.
        with suppress(HTTPException):
            self._call(self.tokens[firm], f"trade-registrations/{registration['id']}/{step}/", body)

    def mind_a_desk(self, market: str) -> None:
        """Each in its turn accepts its small orders, and looks for someone waiting at the mid."""
        if not (self.instruments[market] and (makers := self.makers(market))):
            return
        firm = (
            makers[next(self.visits) % len(makers)] if market == cast.MARKET else self.chance.choice(makers)
        )
        books = self._call(self.tokens[firm], f"markets/{market}/books/")["results"]
        commands = [
            {"type": "accept", "offer": one["offer"]}
            for book in books
            for one in book["own"].get("small_orders", ())
        ]
        with_a_mid = [book for book in books if book["mid"] and book["mid"]["price"]]
        commands += [
            {
                "type": "mid_order",
                "isin": book["isin"],
                "side": side,
                "size": book["mid"]["min_size"],
                "tif": "fok",
            }
            for book in self.chance.sample(with_a_mid, min(len(with_a_mid), 2))
            for side in ("buy", "sell")
        ]
        if commands:
            self._send(market, firm, commands)

    def deal(self, market: str) -> None:
        now, chance, listed, makers = (
            clock.now(),
            self.chance,
            list(self.instruments[market].values()),
            self.makers(market),
        )
        if not (listed and makers):
            return
        commands = [pricing.quote(one, now, chance) for one in chance.sample(listed, min(len(listed), 4))]
        if chance.random() < _ORDER_CHANCE:
            commands.append(pricing.order(chance.choice(listed), now, chance))
        self._send(market, chance.choice(makers), commands)

    def run(self, stop: threading.Event) -> None:
        looked_at = 0.0
        while not stop.is_set():
            try:
                if time.monotonic() - looked_at > _LOOK_SECONDS:
                    looked_at = time.monotonic()
                    self.look()
                for market in {cast.MARKET, self.chance.choice(list(self.instruments))}:
                    self.deal(market)
                    self.mind_a_desk(market)
            except (OSError, HTTPException, DatabaseError) as error:
                log.warning("The simulated dealers will try again: %s", error)
                connection.close()
            stop.wait(_STEP_SECONDS)
