from django.db import models
from django.db.models import QuerySet

from apps.markets.models import Market
from apps.trading.models.trade import Trade


class TradeCursor(models.Model):
    """How far one task has followed a market's trades. Their numbers, unlike their ids, commit in order."""

    follower = models.CharField(max_length=20)
    market = models.ForeignKey(Market, models.PROTECT, related_name="+", db_index=False)
    number = models.BigIntegerField(default=0)

    class Meta:
        constraints = [models.UniqueConstraint(name="one_cursor", fields=["follower", "market"])]

    def __str__(self) -> str:
        return f"{self.follower} after {self.market_id} trade {self.number}"

    @classmethod
    def behind(cls, follower: str) -> list["TradeCursor"]:
        """Those of the markets that have new trades, in one query. The caller keeps other sweeps out."""
        own = cls.objects.filter(follower=follower, market=models.OuterRef("pk")).values("number")
        latest = Trade.objects.filter(market=models.OuterRef("pk")).order_by("-number").values("number")[:1]
        markets = Market.objects.annotate(seen=models.Subquery(own), latest=models.Subquery(latest))
        return [
            cls.objects.get_or_create(follower=follower, market_id=code)[0]
            for code, seen, last in markets.values_list("code", "seen", "latest")
            if (last or 0) > (seen or 0)
        ]

    def advance(self, most: int) -> QuerySet[Trade]:
        """Passes the next trades, and gives them. The caller deals with them in the same transaction."""
        later = Trade.objects.filter(market=self.market_id, number__gt=self.number).order_by("number")
        self.number = max(later.values_list("number", flat=True)[:most], default=self.number)
        self.save()
        return later.filter(number__lte=self.number)
