from apps.core import deadlines
from tests.world import WIDE

ANNEX_G = ("108.60/109.60", "108.50/109.65", "107.90/109.50", "108.25/109.30", "108.30/109.20")


class Dispute:
    """A sale, and the seller's request to cancel it."""

    def __init__(
        self, world, *, after=(), price="107.15", seller="ALBA", buyer="BORA", isin=WIDE, by=None, **where
    ):
        self.world, self.buyer, self.staff = world, buyer, world.api("operations")
        self.trade = world.trade(seller=seller, buyer=buyer, price=price, isin=isin, **where)
        world.wait(*after)
        self.id = world.api(by or seller).do("cancellations/", trade=self.trade, reason="Wrong price.")["id"]
        self.path = f"cancellations/{self.id}/"

    def __getitem__(self, field):
        return self.staff.read(self.path)[field]

    @property
    def trade_state(self):
        return self.staff.read(f"trades/{self.trade}/")["state"]

    def polls(self, state=""):
        return self.staff.all(f"polls/?cancellation={self.id}&state={state}")[::-1]

    def firms(self, state=""):
        return [poll["firm"] for poll in self.polls(state)]

    def refused(self, by=None):
        self.world.api(by or self.buyer).do(f"{self.path}refuse/")
        deadlines.sweep()
        return self

    def answered(self, pairs=ANNEX_G):
        for poll, pair in zip(self.polls("asked"), pairs, strict=False):
            bid, offer = pair.split("/")
            self.world.api(poll["firm"]).do(f"polls/{poll['id']}/answer/", bid=bid, offer=offer)
        return self
