"""A sandbox under load from dealers, and what must hold of it after any fault."""

import time
from collections import Counter
from decimal import Decimal

from tests.faults.dealer import Dealer
from tests.process import until

FIRMS = ("ALBA", "BORA", "DUNE", "EIDER", "FJORD", "GARNET")
# Many times what a recovery takes. It only stops a broken run from hanging.
PATIENCE = 120
_SIDES = """
    SELECT party.code, trade.id, side, bond.isin, price, size FROM trading_trade trade
    CROSS JOIN LATERAL (VALUES ('buy', buyer_id), ('sell', seller_id)) sides (side, firm_id)
    JOIN accounts_organisation party ON party.id = firm_id
    JOIN instruments_instrument instrument ON instrument.id = instrument_id
    JOIN instruments_bond bond ON bond.id = bond_id
    WHERE trade.market_id = 'FR' AND party.code = ANY(%s)
"""
_LAST_SEQS = "SELECT firm, max(last_seq) FROM trading_firmevents WHERE market_id = 'FR' GROUP BY firm"


class Trial:
    def __init__(self, sandbox, seed=0):
        self.sandbox = sandbox
        self.dealers = [Dealer(sandbox, firm, seed, market_data=firm == FIRMS[0]) for firm in FIRMS]

    def __enter__(self):
        for dealer in self.dealers:
            dealer.start()
        return self

    def __exit__(self, *error):
        for dealer in self.dealers:
            dealer.is_over = True
        for dealer in self.dealers:
            dealer.join(PATIENCE)

    def _until(self, check):
        def holds():
            assert [(one.firm, one.complaints[:3]) for one in self.dealers if one.complaints] == []
            return check()

        until(holds, PATIENCE)

    def wait_for_trading(self, dealers=None, *, after=lambda: None):
        """Until each has traded on an order that it had not yet thought of. Gives the seconds that took."""
        began = time.monotonic()
        after()
        sent = {one: len(one.commands) for one in dealers or self.dealers}
        self._until(lambda: all(one.last_filled > count for one, count in sent.items()))
        return time.monotonic() - began

    def _query(self, statement, *values):
        with self.sandbox.database() as database:
            return database.execute(statement, values or None).fetchall()

    def _has_heard_all(self):
        if not all(dealer.is_idle for dealer in self.dealers):
            return False
        stored = dict(self._query(_LAST_SEQS))
        return all(len(dealer.events) >= stored[dealer.firm] for dealer in self.dealers)

    def check(self):
        """The dealers hold back while their records are compared, and trade while `verify` runs."""
        for dealer in self.dealers:
            dealer.is_idle, dealer.is_sending = False, False
        try:
            self._until(self._has_heard_all)
            self._compare_trades()
            for dealer in self.dealers:
                _check_answers(dealer)
        finally:
            for dealer in self.dealers:
                dealer.is_sending = True
        verified = self.sandbox.run("verify")
        assert verified.returncode == 0, verified.stderr

    def _compare_trades(self):
        stored = Counter(self._query(_SIDES, list(FIRMS)))
        told = Counter(
            (dealer.firm, one["trade"], one["side"], one["isin"], Decimal(one["price"]), one["size"])
            for dealer in self.dealers
            for one in dealer.events
            if one["type"] == "trade"
        )
        assert list(told - stored)[:5] == [], "confirmed, but not stored once on those terms"
        assert list(stored - told)[:5] == [], "stored, but a party was never told"

    def figures(self):
        found = sum((dealer.counts for dealer in self.dealers), Counter())
        found["commands"] = sum(len(dealer.commands) for dealer in self.dealers)
        found["resent"] = sum(len(dealer.resent) for dealer in self.dealers)
        found["trades"] = len(
            {one["trade"] for dealer in self.dealers for one in dealer.events if one["type"] == "trade"}
        )
        return dict(found)


def _check_answers(dealer):
    accepted, answered, used = Counter(), set(), Counter()
    for event in dealer.events:
        if event["type"] in ("accepted", "rejected"):
            answered.add(event["id"])
            accepted[event["id"]] += event["type"] == "accepted"
        elif event["type"] in ("trade", "expired"):
            used[event.get("command") or event["id"]] += event["size"]
    assert dealer.commands.keys() - answered == set()
    for name, command in dealer.commands.items():
        assert accepted[name] <= 1, f"{dealer.firm} had {command} accepted twice"
        if command["type"] == "order":
            assert used[name] == accepted[name] * command["size"], f"{dealer.firm} traded {command} wrongly"
