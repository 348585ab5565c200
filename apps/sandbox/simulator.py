"""Simulated dealers in the order books."""

import itertools
from contextlib import suppress
from datetime import datetime, timedelta
from decimal import Decimal
from http.client import HTTPException
from typing import Any

from apps.core import clock
from apps.sandbox.demo import cast, pricing
from apps.sandbox.program import Program

_ORDER_CHANCE = 0.08
# They take a moment to answer, so that each step can be watched.
_THINKING = timedelta(seconds=3)
# A counterparty keeps a trade that gained it more than this many ticks.
_GOODWILL_TICKS = 15


class Dealers(Program):
    def __init__(self, port: int, users: list[dict[str, Any]]) -> None:
        super().__init__(port, users)
        traded = (code for user in users if user["role"] == "trader" for code in user["markets"])
        codes = dict.fromkeys(code for code in traded if code != cast.BONDVISION)
        # Only those of markets that are open.
        self.instruments: dict[str, dict[str, pricing.Instrument]] = {code: {} for code in codes}
        self.turns = itertools.cycle(codes)
        # Market -> the firms that may quote both sides there.
        self.quoting: dict[str, set[str]] = {code: set() for code in codes}
        self.visits = itertools.count()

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
        if cancellation["market"] not in self.instruments:
            return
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

    def step(self) -> None:
        for market in {cast.MARKET, self.chance.choice(list(self.instruments))}:
            self.deal(market)
            self.mind_a_desk(market)
