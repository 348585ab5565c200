"""On real processes: what the worker does after a trade, and the people and programs that use it."""

import hashlib
import json
import os
import re
import subprocess
import sys

import pytest
from playwright.sync_api import expect
from websockets.exceptions import ConnectionClosed, InvalidStatus
from websockets.sync.client import connect

from tests.browser.steps import act, state
from tests.process import CHECKOUT, Socket, until
from tests.world import TEN, order, quote


def trade(sandbox):
    sandbox.send("BORA", quote(TEN, bid="100.27", ask="100.31"))
    return next(
        one["trade"] for one in sandbox.send("ALBA", order("sell", "100.27", TEN)) if one["type"] == "trade"
    )


def test_a_trade_reaches_its_folder_and_a_subscriber_until_the_key_is_revoked(sandbox):
    def subscribe(token):
        address, headers = f"ws://127.0.0.1:{sandbox.port}/ws/v1/feed/", {"Authorization": f"Bearer {token}"}
        return Socket(connect(address, proxy=None, additional_headers=headers))

    key = sandbox.api("operations", "feed-keys/", {"market": "FR", "subscriber": "Vendor"})
    with pytest.raises(InvalidStatus):
        subscribe(sandbox.users[0]["token"])
    with subscribe(key["token"]) as feed:
        made, heard = trade(sandbox), {}

        def has_both():
            heard.update(
                (one["type"], one)
                for one in feed.take()
                if one["isin"] == TEN and (one.get("asks") or one.get("price"))
            )
            return len(heard) == 2

        until(has_both)
        assert (heard["trade"]["price"], heard["book"]["asks"][0]["price"]) == ("100.27", "100.31")
        assert not re.search("ALBA|BORA|volume", json.dumps(heard))
        now = sandbox.request("/api/v1/feed/books/", headers={"Authorization": f"Bearer {key['token']}"})[1]
        assert heard["book"]["asks"] in [one["asks"] for one in now["results"]]
        sandbox.api("operations", f"feed-keys/{key['id']}/revoke/", {})
        with pytest.raises(ConnectionClosed, match="4403"):
            feed.take(1_000)
    (own,) = until(lambda: sandbox.api("ALBA", f"settlement-instructions/?trade={made}")["results"])
    until((sandbox.data / "settlement" / "LCHSA" / f"{own['reference']}.sese.023.xml").exists)


def test_the_api_guides_examples_run(sandbox, tmp_path):
    tokens = {who.upper(): sandbox.headers(who)["Authorization"].split()[1] for who in ("dmo", "secretariat")}
    env = {"PATH": os.environ["PATH"], "API": f"{sandbox.url}/api/v1", **tokens}

    def run(language, code):
        command = [sys.executable, "-c"] if language == "python" else ["bash", "-euo", "pipefail", "-c"]
        done = subprocess.run(
            [*command, code], env=env, cwd=tmp_path, capture_output=True, text=True, timeout=60
        )
        assert done.returncode == 0, (code, done.stderr)
        return done.stdout

    guide = (CHECKOUT / "docs" / "api.md").read_text()
    section = guide.split("\n## Debt offices and the Secretariat\n")[1].split("\n## ")[0]
    examples = re.findall(r"```(\w+)\n(.*?)```", section, re.S)
    _turnover, copied, _members, _figures, request = (run(*one) for one in examples)
    assert (tmp_path / "days.csv").read_text(encoding="utf-8-sig").startswith("Issuer,")
    assert request.endswith('"suspension"\n')
    trade(sandbox)
    until(lambda: int(run(*examples[1])) == int(copied) + 5_000_000)
    sandbox.advance(4 * 3_600)
    assert until(lambda: run(*examples[3])) == "2026-03-02 []\n"


def test_an_authority_fetches_a_report_a_manager_invoices_and_an_office_reads_its_charts(visit, photograph):
    page = visit("Markets authority")
    page.locator(".m-sidebar").get_by_role("link", name="Reports", exact=True).click()
    act(page, "Ask for a report", {"Market": "MTS France", "Day": "2026-02-27"})
    expect(state(page)).to_have_text("Ready")
    with page.expect_download() as fetched:
        page.get_by_role("link", name="Download").click()
    expect(page.locator("main")).to_contain_text(
        hashlib.sha256(fetched.value.path().read_bytes()).hexdigest()
    )
    photograph(page, "report")

    page = visit("Management")
    page.get_by_role("link", name="EBM, February 2026 Check").click()
    act(page, "Issue all drafts")
    page.get_by_role("link", name="Alba Sovereign Markets SA").click()
    act(page, "Record a payment or refund", button="Save")
    expect(state(page)).to_have_text("Paid")
    photograph(page, "invoice")
    page.get_by_role("link", name="volume").first.click()
    expect(page.locator("main tbody tr").first).to_contain_text("Feb 2026")

    page = visit("French debt office")
    page.get_by_role("link", name="Dashboard").click()
    expect(page.locator(".m-chart:visible")).to_have_count(3)
    photograph(page, "dashboard")
