"""The seeded sandbox as a test meets it: through the API, the pages and the engine's writer."""

import itertools
import json
from datetime import datetime, timedelta
from functools import cached_property
from zoneinfo import ZoneInfo

import msgspec
from django.conf import settings
from django.test import Client

from apps.accounts.models import User
from apps.core import clock, deadlines
from apps.core.models import Notice
from apps.sandbox.demo import access, cast
from apps.trading.engine import parsing
from apps.trading.engine.inputs import Message
from apps.trading.writer import Writer

PARIS = ZoneInfo("Europe/Paris")
START = datetime(2026, 3, 2, 14, 30, tzinfo=PARIS)  # A Monday.
TICK = timedelta(microseconds=1)
BOND = cast.BONDS[2].isin  # A five-year OAT with a reference price of 99.74.
WIDE = cast.WIDE_BOND.isin  # Reference price 108.85, as in Annex G's example.
BILL = cast.BONDS[10].isin  # Reference yield 2.085.
M = 1_000_000


def email_of(who):
    """`ALBA` is that firm's trader, `ALBA officer` its compliance officer, and `operations` a desk."""
    if "@" in who:
        return who
    if who.split()[0].isupper():
        return f"{'compliance' if who.endswith('officer') else 'trader'}@{who.split()[0].lower()}.example"
    return cast.body_email(who) if who in [body[0] for body in cast.OUTSIDE_BODIES] else cast.staff_email(who)


def quote(isin=BOND, bid=None, ask=None, size=5 * M, **more):
    sides = {name: {"price": price, "size": size} for name, price in (("bid", bid), ("ask", ask)) if price}
    return {"type": "quote", "isin": isin, **sides, **more}


def order(side, price, isin=BOND, size=5 * M, tif="fak", **more):
    return {"type": "order", "isin": isin, "side": side, "price": price, "size": size, "tif": tif, **more}


class Api:
    def __init__(self, token):
        self.client = Client(headers={"Authorization": f"Bearer {token}"})

    def get(self, path):
        return self.client.get(f"/api/v1/{path}")

    def post(self, path, body=None, **options):
        return self.client.post(f"/api/v1/{path}", json.dumps(body or {}), "application/json", **options)

    def read(self, path):
        response = self.get(path)
        assert response.status_code == 200, response.content
        return response.json()

    def all(self, path):
        return self.read(f"{path}{'&' if '?' in path else '?'}limit=1000")["results"]

    def do(self, path, **body):
        response = self.post(path, body)
        assert response.status_code in (200, 201), response.content
        return response.json()


class World:
    def __init__(self):
        self.tokens = {user["username"]: user["token"] for user in access.read(settings.ACCESS_FILE)}
        self.ids = itertools.count(1)
        self.first_notice = Notice.objects.latest("pk").pk + 1

    def user(self, who):
        return User.objects.get(email=email_of(who))

    def actor(self, who):
        return self.user(who).actor

    def api(self, who):
        return Api(self.tokens[email_of(who)])

    def browser(self, who):
        client = Client()
        client.force_login(self.user(who))
        return client

    def notices(self, who, kind=None):
        """Those sent since the test began."""
        found = Notice.objects.filter(user=self.user(who), pk__gte=self.first_notice).order_by("pk")
        return [notice for notice in found if kind in (None, notice.kind)]

    def wait(self, *extra, sweep=True, **duration):
        clock.shift(sum(extra, timedelta(**duration)))
        if sweep:
            deadlines.sweep()

    def go_to(self, moment, **options):
        self.wait(moment - clock.now(), **options)

    @cached_property
    def writer(self):
        return Writer("FR")

    def send(self, firm, *commands):
        """Commits the commands, and gives the firm's events."""
        numbered = [{"id": f"t{next(self.ids)}", **command} for command in commands]
        done = self.writer.step([Message(firm, None, parsing.commands(numbered))])
        events = [event for answer in done.answers[0] for event in self.writer.events_of(firm, answer, done)]
        return msgspec.json.decode(msgspec.json.encode(events))

    def trade(self, *, seller="ALBA", buyer="BORA", price="107.15", isin=WIDE):
        self.send(buyer, quote(isin, bid=price))
        (traded,) = [one for one in self.send(seller, order("sell", price, isin)) if one["type"] == "trade"]
        return traded["trade"]
