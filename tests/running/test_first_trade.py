"""The operator's guide, from an empty production database to its first trade."""

from datetime import timedelta

import pytest
import time_machine
from django.db import connection
from django.test import Client

from apps.accounts import services as accounts
from apps.accounts.models import User
from apps.core import bus, clock
from apps.core.actors import SYSTEM
from apps.sandbox.demo import cast
from apps.trading.engine import parsing
from apps.trading.engine.inputs import Message
from apps.trading.writer import Writer
from mtsoffice import preparation
from tests.accounts.people import PASSWORD, accept_invitation, link_sent_to, set_up_two_factor, sign_in
from tests.databases import another_database
from tests.world import START, Api, order, quote

ISIN = "FR00TEST0016"


@pytest.fixture
def production(django_db_setup, django_db_blocker, monkeypatch):
    with django_db_blocker.unblock(), another_database("template0"), time_machine.travel(START, tick=False):
        monkeypatch.setattr(clock, "_seen", None)
        bus.client().flushdb()
        preparation.prepare(sandbox=False)
        yield
        connection.close()


def api_of(client):
    client.post(
        f"/{'staff' if client.get('/').url == '/staff/' else 'portal'}/api-keys/new/",
        {"name": "Own", "days": 1},
    )
    return Api(client.get("/", follow=True).text.partition("shown again: ")[2].partition("<")[0].strip())


def join(address):
    client = accept_invitation(address)
    assert client.get("/staff/").url == "/accounts/2fa/totp/activate/"
    set_up_two_factor(client)
    return api_of(client)


def admitted(firm, compliance):
    address, client = firm.email("officer"), Client()
    client.post(
        "/accounts/signup/",
        {
            "firm_name": firm.name,
            "lei": firm.lei,
            "name": "Officer",
            "email": address,
            "password1": PASSWORD,
            "password2": PASSWORD,
        },
    )
    client.post(link_sent_to(address))
    officer = api_of(sign_in(address))
    answers = {
        "country": "FR",
        "regulator": "ACPR",
        "is_svt": True,
        "depository_access": "direct",
        "clearing_access": "direct",
        "net_worth": 500_000_000,
        "net_worth_currency": "EUR",
        "statements_date": str(START.date() - timedelta(days=70)),
        "auditor": "Wren",
        "monthly_turnover": 10**9,
        "resources": "A desk.",
        "representative_name": "Head",
        "representative_email": address,
    }
    path = f"applications/{officer.do('applications/', market='FR', accepts_rules=True, **answers)['id']}/"
    officer.upload(f"{path}upload-evidence/", kind="financial_statements", file=b"Accounts")
    officer.do(f"{path}submit/")
    membership = compliance.do(f"{path}admit/")["membership"]
    officer.do(f"memberships/{membership}/sign/", capacity="Director", authorised=True, will_trade=True)
    return officer


def test_from_the_first_administrator_to_the_first_trade(production):
    def invitation(role):
        return {"name": role, "email": f"{role}@operator.example", "role": role, "market": "*"}

    accounts.invite(actor=SYSTEM, **invitation("administrator"))
    administrator = join("administrator@operator.example")
    for role in ("operations", "compliance", "management"):
        administrator.do("users/", **invitation(role))
    assert administrator.post("users/", invitation("appeals_board")).status_code == 202
    operations, compliance = (join(f"{role}@operator.example") for role in ("operations", "compliance"))
    bond = {
        "isin": ISIN,
        "name": "OAT 3% 2035",
        "coupon": "3",
        "maturity": "2035-11-25",
        "reference_price": "100",
    }
    assert operations.do("instruments/", market="FR", **{"class": "OAT"}, **bond)["state"] == "trading"
    _buyer, seller = (admitted(cast.Firm(name), compliance) for name in ("First Bank SA", "Second Bank SA"))
    sent = {"FIRST": quote(ISIN, bid="99.90"), "SECOND": order("sell", "99.90", ISIN)}
    Writer("FR").step(
        [
            Message(
                firm, User.objects.get(organisation__code=firm).pk, parsing.commands([{"id": "1", **one}])
            )
            for firm, one in sent.items()
        ]
    )
    assert [(one["isin"], one["price"]) for one in seller.all("trades/")] == [(ISIN, "99.90")]
