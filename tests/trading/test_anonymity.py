"""EBM 4.6.2 and 4.6.5: a trade is anonymous when both firms and the bond clear through the CCP."""

import json

import pytest

from apps.trading.engine import inputs
from tests.trading.pure import Desk, mid_order, units
from tests.world import BOND, M, order, quote


@pytest.mark.parametrize(
    ("buyer", "seller", "bond"),
    [(True, True, True), (False, True, True), (True, False, True), (True, True, False)],
)
def test_the_parties_learn_each_others_names_only_outside_the_ccp(buyer, seller, bond):
    desk, anonymous = Desk(market="EBM"), buyer and seller and bond
    desk.seat("G", ccp=buyer)
    desk.seat("F", ccp=seller)
    desk.relist(ccp=bond)
    assert desk.trade("99.50") == [("G", "F", 99.5, 10)]
    named = [desk.told(firm)[-1].get("counterparty") for firm in "GF"]
    assert named == ([None, None] if anonymous else ["F", "G"])
    assert desk.output.fills[0].ccp is anonymous
    assert '"F"' not in json.dumps(desk.picture())


def test_nothing_that_a_firm_is_sent_holds_anything_of_another():
    desk, firms = Desk(), ("ALBA", "BORA")
    desk.apply(inputs.Members(firms))
    sent, kinds = dict.fromkeys(firms, ""), set()

    def listen():
        kinds.update(fill.kind for fill in desk.output.fills)
        for firm in firms:
            sent[firm] += json.dumps([desk.told(firm), desk.picture(), desk.own(firm)])

    for number, (firm, command) in enumerate(
        [
            ("ALBA", quote(bid="99.50", ask="99.54", size=20 * M, algorithm="ALBA-algorithm")),
            ("BORA", order("buy", "99.54", algorithm="BORA-algorithm")),
            ("BORA", order("buy", "99.54", size=M)),
            ("ALBA", {"type": "accept", "offer": 1}),
            ("ALBA", mid_order("buy", 10)),
            ("BORA", mid_order("sell", 5)),
        ]
    ):
        desk.send(firm, command | {"id": f"{firm}-{number}"}, session=f"{firm}-session")
        listen()
    for change in (
        inputs.Registration(1, BOND, units("99.5"), 5 * M, *firms, None, None, True),
        inputs.TradeRepriced(1, 1, BOND, *firms, units("99.54"), units("99.53"), 5 * M),
        inputs.TradeCancelled(1, 1, BOND, *firms),
    ):
        desk.apply(change)
        listen()
    assert kinds == {"book", "manual", "mid", "registered"}
    assert [(other in sent[firm]) for firm in firms for other in firms] == [True, False, False, True]
