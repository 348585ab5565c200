"""Simulated dealers and clients on BondVision US, so that one person can try either side."""

import itertools
import random
import time
from datetime import datetime
from decimal import Decimal
from typing import Any

from apps.core import clock
from apps.sandbox.demo import cast, pricing
from apps.sandbox.program import Program

MARKET, M = cast.BONDVISION, 1_000_000
# A dealer turns down a last look that would lose it more than this many ticks.
_GOODWILL_TICKS = 2
# Between a client's requests and orders to a dealer that a person is playing, and to simulated ones alone.
_BUSY_SECONDS, _QUIET_SECONDS = 20, 120
_SHAPES = {"outright": 1, "switch": 2, "butterfly": 3, "multileg": 3}


def _age(moment: str) -> float:
    return (clock.now() - datetime.fromisoformat(moment)).total_seconds()


class Desks(Program):
    def __init__(self, port: int, users: list[dict[str, Any]]) -> None:
        super().__init__(port, users)
        # Only while the market is open.
        self.bonds: dict[str, pricing.Instrument] = {}
        self.classes: dict[str, list[str]] = {}
        self.related: list[tuple[str, str]] = []
        self.streaming: set[str] = set()
        self.turns, self.looks, self.sent_at = itertools.count(), itertools.count(), time.monotonic()

    def _do(self, firm: str, kind: str, /, **fields: Any) -> None:
        self._send(MARKET, firm, [{"type": kind, **fields}])

    def look(self) -> None:
        if not (self.bonds and next(self.looks) % 5):
            self._read_the_market()
        for one in self._list("relationships", "state=requested"):
            # The demo's own request is left for a person to answer.
            if one["dealer"] in self.free and one["firm"] not in self.free:
                self._do(one["dealer"], "relationship_accept", relationship=one["id"])
        for one in self._list("cancellations", f"market={MARKET}&state=awaiting_counterparty"):
            trade = self._call(self.staff_token, f"trades/{one['trade']}/")
            firm = trade["buyer" if one["side"] == "sell" else "seller"]
            if firm in self.free and _age(one["requested_at"]) > 3:
                self._call(self.tokens[firm], f"cancellations/{one['id']}/agree/", {})

    def _read_the_market(self) -> None:
        is_open = self._call(self.staff_token, f"markets/{MARKET}/")["phase"] == "open"
        listed = self._list("instruments", f"market={MARKET}&state=trading") if is_open else []
        self.bonds = {one["isin"]: one for one in listed}
        if not is_open:
            self.streaming.clear()
            return
        self.classes = {
            one["firm"]: self._call(self.staff_token, f"memberships/{one['id']}/classes/")["dealer_classes"]
            for one in self._list("memberships", f"market={MARKET}&state=active&role=sell_side")
        }
        self.related = [(one["firm"], one["dealer"]) for one in self._list("relationships", "state=active")]
        client = cast.US_CLIENTS[-1].code
        for newcomer in self.classes.keys() - self.tokens.keys() if client in self.free else ():
            if self.classes[newcomer] and not self._list("relationships", f"firm={client}&dealer={newcomer}"):
                self._do(client, "relationship", dealer=newcomer)

    def _price(self, isin: str, clients_side: str, ticks: int) -> str:
        bond = self.bonds[isin]
        away = ticks if (clients_side == "buy") == (bond["quoted_in"] == "price") else -ticks
        return str(pricing.mid(bond, clock.now()) + away * Decimal(bond["tick"]))

    def _is_good(self, isin: str, clients_side: str, price: str) -> bool:
        """For the dealer."""
        if isin not in self.bonds:
            return False
        worst = Decimal(self._price(isin, clients_side, -_GOODWILL_TICKS))
        is_higher_better = (clients_side == "buy") == (self.bonds[isin]["quoted_in"] == "price")
        return Decimal(price) >= worst if is_higher_better else Decimal(price) <= worst

    def _stream(self) -> None:
        if not (dealers := sorted(self.free & self.classes.keys())):
            return
        dealer, chance = dealers[next(self.turns) % len(dealers)], self.chance
        isins = [isin for isin, bond in self.bonds.items() if bond["class"] in self.classes[dealer]][:50]
        if dealer in self.streaming:
            isins = chance.sample(isins, min(len(isins), 1))
        self.streaming.add(dealer)
        commands = [
            {"type": "quote", "isin": isin, "executable": dealer not in ("DOGWOOD", "ELDER")}
            | {
                name: {
                    "price": self._price(isin, side, chance.randint(3, 7)),
                    "size": chance.choice((10, 25, 50)) * M,
                }
                for name, side in (("bid", "sell"), ("ask", "buy"))
            }
            for isin in isins
        ]
        self._send(MARKET, dealer, commands)

    def _answer(self, rfq: dict[str, Any], dealer: str, state: str) -> None:
        # Its temper follows from the request, so that it is the same at each look.
        temper, legs = random.Random(f"{rfq['id']} {dealer}"), rfq["legs"]
        thinks, declines = temper.uniform(0.5, 4), temper.random() < 0.08 and len(rfq["dealers"]) > 2
        own = [one for one in rfq["quotes"] if one["dealer"] == dealer]
        if clicked := [one for one in own if one["state"] == "awaiting_confirmation"]:
            is_good = all(
                self._is_good(legs[number - 1]["isin"], legs[number - 1]["side"], price["price"])
                for one in clicked
                for number, price in zip(one["legs"], one["prices"], strict=True)
            )
            self._do(dealer, "rfq_confirm" if is_good else "rfq_reject", rfq=rfq["id"])
        elif state == "asked" and _age(rfq["sent_at"]) > thinks and declines:
            self._do(dealer, "rfq_decline", rfq=rfq["id"], reason="No position.")
        elif state != "declined" and (
            _age(own[-1]["quoted_at"]) > 30 + thinks if own else _age(rfq["sent_at"]) > thinks
        ):
            prices = [
                self._price(leg["isin"], leg["side"], self.chance.randint(0, 4))
                if leg["isin"] in self.bonds
                else None
                for leg in legs
            ]
            self._do(
                dealer, "rfq_quote", rfq=rfq["id"], prices=prices, live_seconds=temper.choice((10, 15, 20))
            )

    def _choose(self, rfq: dict[str, Any]) -> None:
        """As the client. It gives a person most of a minute to quote."""
        asked = [one["dealer"] for one in rfq["dealers"] if one["state"] == "asked"]
        waits = 8 if self.free.issuperset(asked) else 50
        if _age(rfq["sent_at"]) < waits or any(
            one["state"] == "awaiting_confirmation" for one in rfq["quotes"]
        ):
            return
        able = [one for one in rfq["quotes"] if one["best"] and one["state"] in ("firm", "subject")]
        # On a tie, the person wins.
        best = {one["legs"][0]: one for one in sorted(able, key=lambda one: one["dealer"] not in self.free)}
        if best and all(_age(one["quoted_at"]) > 3 for one in best.values()):
            self._do(rfq["firm"], "rfq_accept", rfq=rfq["id"], quotes=[one["id"] for one in best.values()])

    def _send_business(self) -> None:
        pairs = [(client, dealer) for client, dealer in self.related if client in self.free]
        manned = [pair for pair in pairs if pair[1] not in self.free]
        if not pairs or time.monotonic() - self.sent_at < (_BUSY_SECONDS if manned else _QUIET_SECONDS):
            return
        self.sent_at, chance = time.monotonic(), self.chance
        client, dealer = chance.choice(manned or pairs)
        side, size = chance.choice(("buy", "sell")), chance.choice((1, 2, 5, 10, 25)) * M
        shown = [
            (bond["isin"], level)
            for bond in self._call(self.tokens[client], f"markets/{MARKET}/prices/")["results"]
            for price in bond["prices"]
            if price["dealer"] == dealer
            and price["executable"]
            and (level := price["ask" if side == "buy" else "bid"])
        ]
        if shown and chance.random() < 0.35:
            isin, level = chance.choice(shown)
            terms = {
                "size": min(size, level["size"]),
                "min_size": min(M, level["size"]),
                "price": level["price"],
            }
            self._do(client, "order", isin=isin, dealer=dealer, side=side, **terms)
        else:
            self._request(client, dealer, side, size)

    def _request(self, client: str, dealer: str, side: str, size: int) -> None:
        bonds = [one for one in self.bonds.values() if one["class"] in self.classes.get(dealer, ())]
        kind = self.chance.choice(
            ["outright", "outright", *(name for name, count in _SHAPES.items() if count <= len(bonds))]
        )
        chosen = sorted(
            self.chance.sample(bonds, min(len(bonds), _SHAPES[kind])), key=lambda one: one["maturity"]
        )
        sides = itertools.cycle((side, "sell" if side == "buy" else "buy"))
        legs = [{"isin": one["isin"], "side": next(sides), "size": size} for one in chosen]
        rivals = [
            other
            for firm, other in self.related
            if firm == client
            and other != dealer
            and all(one["class"] in self.classes.get(other, ()) for one in chosen)
        ]
        self._do(
            client,
            "rfq",
            kind=kind,
            legs=legs,
            dealers=[dealer, *self.chance.sample(rivals, min(len(rivals), 2))],
        )

    def step(self) -> None:
        if not self.bonds:
            return
        self._stream()
        for rfq in self._list("rfqs", f"market={MARKET}&state=open"):
            for one in rfq["dealers"]:
                if one["dealer"] in self.free:
                    self._answer(rfq, one["dealer"], one["state"])
            if rfq["firm"] in self.free:
                self._choose(rfq)
        for order in self._list("executable-orders", f"market={MARKET}&state=pending"):
            if order["dealer"] in self.free and _age(order["sent_at"]) > 1.5:
                if self._is_good(order["isin"], order["side"], order["price"]):
                    self._do(order["dealer"], "order_accept", order=order["id"])
                else:
                    self._do(order["dealer"], "order_reject", order=order["id"], reason="The market moved.")
        self._send_business()
