"""BondVision US: relationships, accounts, and two days of requests and orders that end in each way."""

import itertools
from datetime import timedelta
from decimal import Decimal
from typing import Any

from apps.cancellations import services as cancellations
from apps.core import clock
from apps.instruments.models import Instrument
from apps.participants.models import Membership
from apps.rfq import accounts, classes, commands, relationships
from apps.rfq.models import Relationship
from apps.sandbox.demo import cast, listings
from apps.sandbox.demo.stage import Stage

M = 1_000_000
TWO, FIVE, SEVEN, TEN, THIRTY, BILL = (bond.isin for bond in listings.ABROAD[cast.BONDVISION])
_ACCOUNTS = {
    "MAPLE": {
        "CORE": "Maple Core Bond Fund",
        "SHORT": "Maple Short Duration Fund",
        "LDI": "Maple Liability Pool",
    },
    "PECAN": {"MAIN": "Pecan Main Fund", "RESERVE": "Pecan Reserve"},
}
_ids = itertools.count(1)


class Desk:
    """Sends the commands that any firm's program would."""

    def __init__(self, stage: Stage) -> None:
        self.stage = stage

    def send(self, firm: str, kind: str, /, **fields: Any) -> dict[str, Any]:
        sender = commands.Sender(self.stage.trader(firm), cast.BONDVISION)
        (told,) = commands.carry_out(sender, [{"type": kind, "id": f"history-{next(_ids)}", **fields}])
        if told[0]["type"] != "accepted":
            raise RuntimeError(f"The demo sent a command that was rejected: {told[0]['reason']}")
        clock.shift(timedelta(milliseconds=400))
        return {name: value for event in reversed(told) for name, value in event.items()}

    def price(self, isin: str, client_side: str, ticks: int) -> str:
        """That many ticks from the reference, to the dealer's gain."""
        bond = Instrument.objects.get(market=cast.BONDVISION, bond__isin=isin)
        away = ticks if (client_side == "buy") != bond.in_yield else -ticks
        return str((round((bond.reference_price or Decimal(0)) / bond.tick) + away) * bond.tick)

    def ask(self, client: str, kind: str, legs: list[tuple[str, str, int]], **quotes: Any) -> int:
        """Each dealer quotes every leg that many ticks away, or stays silent for None."""
        rows = [{"isin": isin, "side": side, "size": size * M} for isin, side, size in legs]
        rfq = self.send(client, "rfq", kind=kind, legs=rows, dealers=list(quotes))["rfq"]
        for dealer, ticks in quotes.items():
            if ticks is not None:
                prices = [self.price(isin, side, ticks) for isin, side, _size in legs]
                self.send(dealer, "rfq_quote", rfq=rfq, prices=prices, live_seconds=5)
        return int(rfq)

    def order(self, client: str, dealer: str, isin: str, side: str, size: int, **more: Any) -> int:
        level = {"price": self.price(isin, side, 3), "size": 25 * M}
        self.send(dealer, "quote", isin=isin, executable=True, **{"ask" if side == "buy" else "bid": level})
        terms = {"isin": isin, "dealer": dealer, "side": side, "price": level["price"], "size": size * M}
        order = self.send(client, "order", **terms, **more)["order"]
        # A new sandbox has its history, and no prices.
        self.send(dealer, "cancel_all")
        return int(order)


def _relate(stage: Stage, client: str, dealer: str, note: str = "") -> Relationship:
    market = stage.market(cast.BONDVISION)
    return relationships.request(actor=stage.trader(client), market=market, dealer=dealer, note=note)


def _set_up(stage: Stage) -> None:
    market = stage.market(cast.BONDVISION)
    for firm in cast.US_DEALERS:
        # The last is a dealer in bills, and a client in notes.
        sells, buys = (["USB"], ["UST"]) if firm is cast.US_DEALERS[-1] else (["UST", "USB"], [])
        member, actor = Membership.objects.get(market=market, firm__code=firm.code), stage.trader(firm.code)
        classes.enable_classes(member, actor=actor, dealer_classes=sells, client_classes=buys)
        relationships.accept(_relate(stage, "MAPLE", firm.code), actor=actor)
    for client, dealer in (("PECAN", "ASPEN"), ("PECAN", "BIRCH"), ("PECAN", "CEDAR")):
        relationships.accept(_relate(stage, client, dealer), actor=stage.trader(dealer))
    reason = "We take no new pension clients this year."
    relationships.refuse(_relate(stage, "PECAN", "DOGWOOD"), actor=stage.trader("DOGWOOD"), reason=reason)
    lapsed = relationships.accept(_relate(stage, "PECAN", "ELDER"), actor=stage.trader("ELDER"))
    relationships.end(lapsed, actor=stage.trader("ELDER"), reason="The credit line has run out.")
    for client, held in _ACCOUNTS.items():
        for code, name in held.items():
            accounts.add(actor=stage.trader(client), market=market, code=code, name=name)


def _a_past_day(desk: Desk) -> None:
    send, stage = desk.send, desk.stage
    rfq = desk.ask("MAPLE", "switch", [(TWO, "sell", 25), (FIVE, "buy", 10)], ASPEN=3, BIRCH=2, CEDAR=4)
    send("MAPLE", "rfq_accept", rfq=rfq, quotes=["BIRCH-1"])

    wings = [(TWO, "buy", 20), (FIVE, "sell", 15), (TEN, "buy", 5)]
    rfq = desk.ask("PECAN", "butterfly", wings, ASPEN=2, BIRCH=3, CEDAR=5)
    clock.shift(timedelta(seconds=8))
    send("PECAN", "rfq_accept", rfq=rfq, quotes=["ASPEN-1"])
    send("ASPEN", "rfq_reject", rfq=rfq)
    send("PECAN", "rfq_accept", rfq=rfq, quotes=["BIRCH-1"])
    send("BIRCH", "rfq_confirm", rfq=rfq)

    legs = [(TWO, "buy", 5), (SEVEN, "buy", 8), (THIRTY, "sell", 2), (BILL, "buy", 40)]
    rfq = desk.ask("MAPLE", "multileg", legs, ASPEN=2, DOGWOOD=2, ELDER=None)
    send("MAPLE", "rfq_accept", rfq=rfq, quotes=["ASPEN-1", "DOGWOOD-2", "DOGWOOD-4"])

    order = desk.order("MAPLE", "CEDAR", FIVE, "buy", 20, min_size=10 * M)
    trade = send("CEDAR", "order_accept", order=order, size=15 * M)["trade"]
    request = cancellations.request(
        actor=stage.trader("MAPLE"), trade=trade, reason="We meant the seven-year."
    )
    cancellations.agree(request, actor=stage.trader("CEDAR"))
    send(
        "ELDER",
        "order_reject",
        order=desk.order("MAPLE", "ELDER", TEN, "sell", 10),
        reason="The market moved.",
    )
    desk.order("PECAN", "CEDAR", THIRTY, "buy", 2)
    desk.ask("MAPLE", "free_butterfly", [wings[2], wings[1], wings[0]], BIRCH=9, CEDAR=None, ELDER=12)


def _today(desk: Desk) -> None:
    send = desk.send
    rfq = desk.ask("MAPLE", "outright", [(TEN, "buy", 25)], ASPEN=1, BIRCH=3, CEDAR=2, DOGWOOD=None)
    send("DOGWOOD", "rfq_decline", rfq=rfq, reason="We have no position.")
    trade = send("MAPLE", "rfq_accept", rfq=rfq, quotes=["ASPEN-1"])["trade"]
    shares = [{"account": "CORE", "size": 18 * M}, {"account": "LDI", "size": 7 * M}]
    send("MAPLE", "allocate", trade=trade, accounts=shares)
    rfq = desk.ask("MAPLE", "outright", [(BILL, "sell", 50)], ASPEN=6, FENNEL=5)
    send("MAPLE", "rfq_close", rfq=rfq)
    send("ASPEN", "order_accept", order=desk.order("MAPLE", "ASPEN", TWO, "sell", 10))
    _relate(
        desk.stage, "FENNEL", "ASPEN", "We deal only in bills, and would like to be your client in notes."
    )


def _leave_open(desk: Desk) -> None:
    legs = [(FIVE, "sell", 10), (TEN, "buy", 5), (THIRTY, "buy", 1)]
    desk.ask("PECAN", "multileg", legs, ASPEN=None, BIRCH=3, CEDAR=4)
    desk.order("PECAN", "ASPEN", SEVEN, "buy", 5)


def plan(stage: Stage) -> None:
    desk = Desk(stage)
    eve = stage.market(cast.BONDVISION).timetable.calendar.add(stage.last_day, -1)
    stage.plan_ago(20, lambda: _set_up(stage))
    # In Paris time, and after the other markets' close.
    stage.plan(eve, "20:10", lambda: _a_past_day(desk))
    stage.plan(stage.last_day, "14:23", lambda: _today(desk))
    stage.plan(stage.last_day, "14:29:50", lambda: _leave_open(desk))
