"""BondVision US as a test meets it. MAPLE is related to all six dealers, and FENNEL deals only in bills."""

import uuid
from datetime import datetime

from apps.sandbox.demo.bondvision import BILL, FIVE, SEVEN, TEN, THIRTY, TWO
from tests.world import M

__all__ = ["BILL", "FIVE", "SEVEN", "TEN", "THIRTY", "TWO"]
THREE = ["ASPEN", "BIRCH", "CEDAR"]
KINDS = {
    "outright": [(TEN, "buy")],
    "switch": [(TWO, "sell"), (TEN, "buy")],
    "butterfly": [(TWO, "buy"), (FIVE, "sell"), (TEN, "buy")],
    "free_butterfly": [(TEN, "sell"), (TWO, "buy"), (FIVE, "sell")],
    "multileg": [(TWO, "buy"), (FIVE, "buy"), (TEN, "sell")],
}


def terms(kind="outright", legs=None, dealers=THREE, size=5 * M, **more):
    rows = [{"isin": isin, "side": side, "size": size, **more} for isin, side in legs or KINDS[kind]]
    return {"kind": kind, "legs": rows, "dealers": dealers}


class Request:
    def __init__(self, world, *shape, client="MAPLE", **more):
        self.world, self.client = world, client
        self.sent = world.api(client).do("rfqs/", **terms(*shape, **more))
        self.id, self.path = self.sent["id"], f"rfqs/{self.sent['id']}/"
        self.expires_at = datetime.fromisoformat(self.sent["expires_at"])

    def read(self, who=None):
        return self.world.api(who or self.client).read(self.path)

    def post(self, who, step, **body):
        return self.world.api(who).post(f"{self.path}{step}/", body)

    def do(self, who, step, **body):
        return self.world.api(who).do(f"{self.path}{step}/", **body)

    def quote(self, dealer, *prices, seconds=10):
        return self.do(dealer, "quote", prices=list(prices), live_seconds=seconds)

    def click(self, *quotes):
        return self.do(self.client, "accept", quotes=list(quotes))

    def trades(self):
        made = [leg["trade"] for leg in self.read()["legs"] if leg["trade"]]
        return [self.world.api("operations").read(f"trades/{pk}/") for pk in made]

    def deals(self):
        return [(one["seller"], one["buyer"], one["price"]) for one in self.trades()]


def trade(world, price="100-04", **more):
    request = Request(world, **more)
    request.quote("ASPEN", price)
    return request.click("ASPEN-1")["legs"][0]["trade"]


def send(world, firm, *commands):
    numbered = [{"id": uuid.uuid4().hex, **one} for one in commands]
    response = world.api(firm).post("markets/BVUS/commands/", numbered)
    assert response.status_code == 200, response.content
    return response.json()


def price(isin=TEN, bid="100-03", ask="100-05", size=10 * M, executable=True):
    sides = {name: {"price": one, "size": size} for name, one in (("bid", bid), ("ask", ask)) if one}
    return {"type": "quote", "isin": isin, "executable": executable, **sides}


def answer(world, firm, command):
    return send(world, firm, command)[0].get("reason", "accepted")


def shown(world, who, isin=TEN):
    (bond,) = world.api(who).read(f"markets/BVUS/prices/?isin={isin}")["results"]
    return [one["dealer"] for one in bond["prices"]]


def events(world, firm, after=0):
    return world.api(firm).read(f"markets/BVUS/events/?after={after}")["results"]
