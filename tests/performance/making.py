"""Days of market making in the seeded sandbox, through the engine and the sweep."""

from datetime import timedelta

from apps.allocations.models import Allocation
from apps.markets.models import Market
from apps.performance import schedule, what_ifs
from apps.sandbox.demo import listings
from tests.world import BOND, M, paris, quote

LONG_OLO = listings.ABROAD["BE"][3].isin


def tight(isin=BOND, bid="99.70", ask="99.73"):
    return quote(isin, bid, ask, 10 * M)


def cancel(isin=BOND):
    return {"type": "cancel", "isin": isin}


class Making:
    def __init__(self, world, market="FR"):
        self.world, self.market = world, market

    def sweep(self, **more):
        self.world.writer_of(self.market).step([])
        while not schedule.keep(Market.objects.get(pk=self.market), **more):
            pass
        what_ifs.run_waiting()

    def at(self, day, time, firm=None, *commands):
        self.world.go_to(paris(day, time))
        self.world.writer_of(self.market).step([])
        events = self.world.send(firm, *commands, market=self.market) if firm else []
        assert "rejected" not in [event["type"] for event in events], events

    def close(self, day):
        self.at(day, "17:30")
        self.sweep(live=False)

    def skip_to(self, day):
        """With no obligations meanwhile, so that nothing is scored."""
        Allocation.objects.filter(market=self.market).update(ends="2026-03-02")
        self.world.go_to(paris(day, "18:00") - timedelta(days=1))
        self.sweep(live=False)

    def score(self, firm, day):
        (found,) = self.world.api("compliance").all(
            f"daily-scores/?market={self.market}&firm={firm}&day={day}"
        )
        return found

    def line(self, firm, day, isin=BOND):
        return next(one for one in self.score(firm, day)["bonds"] if one["isin"] == isin)

    def day_path(self, day):
        (found,) = self.world.api("compliance").all(f"scoring-days/?market={self.market}&day={day}")
        return f"scoring-days/{found['id']}/"

    def owed(self, firm, day):
        return {
            one["isin"]: one["category"] for one in self.score(firm, day)["bonds"] if one["score"] is not None
        }
