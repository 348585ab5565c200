"""The seeded sandbox as a test meets it: through the API, the pages and the engine's writer."""

import io
import itertools
import json
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import msgspec
import pypdf
from django.conf import settings
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client

from apps.accounts.models import User
from apps.core import clock, deadlines
from apps.core.models import Notice
from apps.sandbox.demo import access, cast, listings
from apps.trading.engine import parsing, pictures
from apps.trading.engine.inputs import Message
from apps.trading.writer import Writer

PARIS = ZoneInfo("Europe/Paris")
START = datetime(2026, 3, 2, 14, 30, tzinfo=PARIS)  # A Monday.
TICK = timedelta(microseconds=1)
BOND = cast.BONDS[2].isin  # A five-year OAT with a reference price of 99.74.
WIDE = cast.WIDE_BOND.isin  # Reference price 108.85, as in Annex G's example.
BILL = cast.BONDS[10].isin  # Reference yield 2.085.
TEN = cast.BONDS[5].isin  # A ten-year OAT with a reference price of 100.27, which EBM lists too.
OLO = listings.ABROAD["BE"][2].isin  # Ten years, with a minimum quote of 10 million.
M = 1_000_000
ELIGIBLE = {"outstanding": 100 * M, "confirmed": ["listed", "vetted", "transferable", "registered"]}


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

    def upload(self, path, **fields):
        """Bytes are sent as a file."""
        files = {
            name: SimpleUploadedFile(f"{name}.txt", one)
            for name, one in fields.items()
            if isinstance(one, bytes)
        }
        return self.client.post(f"/api/v1/{path}", fields | files)

    def do(self, path, **body):
        response = self.post(path, body)
        assert response.status_code in (200, 201), response.content
        return response.json()


class World:
    def __init__(self):
        self.tokens = {user["username"]: user["token"] for user in access.read(settings.ACCESS_FILE)}
        self.ids, self.bonds, self.writers = itertools.count(1), itertools.count(), {}
        self.first_notice = Notice.objects.latest("pk").pk + 1

    def user(self, who):
        return User.objects.get(email=email_of(who))

    def actor(self, who):
        return self.user(who).actor

    def api(self, who):
        return Api(self.tokens[email_of(who)])

    def seconded(self, who, path, by="management2", **body):
        """Takes a step that needs a second person."""
        asked = self.api(who).post(path, body)
        assert asked.status_code == 202, asked.content
        self.api(by).do(f"approvals/{asked.json()['id']}/approve/")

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

    def writer_of(self, market):
        if market not in self.writers:
            self.writers[market] = Writer(market)
        return self.writers[market]

    @property
    def writer(self):
        return self.writer_of("FR")

    def send(self, firm, *commands, market="FR", trader=None):
        """Commits the commands, and gives the firm's events."""
        writer = self.writer_of(market)
        numbered = [{"id": f"t{next(self.ids)}", **command} for command in commands]
        done = writer.step([Message(firm, trader, parsing.commands(numbered))])
        events = [event for answer in done.answers[0] for event in writer.events_of(firm, answer, done)]
        return msgspec.json.decode(msgspec.json.encode(events))

    def trade(self, *, seller="ALBA", buyer="BORA", price="107.15", isin=WIDE, size=5 * M, market="FR"):
        assert self.send(buyer, quote(isin, bid=price, size=size), market=market)[0]["type"] == "accepted"
        sold = self.send(seller, order("sell", price, isin, size), market=market)
        (traded,) = [one for one in sold if one["type"] == "trade"]
        return traded["trade"]

    def list_bond(self, market, code, maturity, **terms):
        """A bond with a new ISIN, as the API gives it."""
        country = {"BVUS": "US", "EBM": "DE"}.get(market, market)
        isin = cast.Bond(50 + next(self.bonds), code, None, 0, 1, "", country=country).isin
        sent = {"market": market, "class": code, "isin": isin, "name": f"Test {code}", "maturity": maturity}
        return self.api("operations").do("instruments/", **sent | terms)

    def membership(self, firm, market="FR"):
        """Its path in the API."""
        (found,) = self.api("operations").all(f"memberships/?market={market}&firm={firm}")
        return f"memberships/{found['id']}/"

    def picture(self, isin=BOND, market="FR"):
        """The public book, once the engine has heard of all that staff did."""
        writer = self.writer_of(market)
        writer.step([])
        return pictures.public(writer.engine.state, writer.engine.state.books[isin])

    def answer(self, firm, command, market="FR"):
        """`accepted`, or the reason why not."""
        return self.send(firm, command, market=market)[0].get("reason", "accepted")

    def instrument(self, isin, market="FR"):
        (found,) = self.api("operations").all(f"instruments/?market={market}&isin={isin}")
        return found


def pdf_text(content):
    """On one line."""
    return " ".join(
        " ".join(page.extract_text() for page in pypdf.PdfReader(io.BytesIO(content)).pages).split()
    )


def refusal(response, status=400):
    assert response.status_code == status, response.content
    return response.json()["detail"]


def paris(day, time="12:00"):
    return datetime.fromisoformat(f"{day}T{time}").replace(tzinfo=PARIS)


def end_of(day):
    return paris(day, "23:59:59.999999")


def due(record, name):
    """Of a running deadline, on a record as the API gives it."""
    return next(
        (datetime.fromisoformat(one["due"]) for one in record["deadlines"] if one["name"] == name), None
    )
