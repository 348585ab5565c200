"""The policy, the rate limits, the logs and the vital signs."""

import json
import logging
import os
import subprocess
import sys
from datetime import timedelta

import pytest
import time_machine
from django.test import Client
from prometheus_client.parser import text_string_to_metric_families

from apps.core import bus, logs
from apps.core.models import Email
from apps.trading import wire
from tests.back_office import work
from tests.process import CHECKOUT
from tests.world import BOND, START, refusal


def test_a_page_runs_only_our_scripts_and_a_file_runs_none(world):
    browser = world.browser("operations")
    page, reference, file = (
        browser.get(url)["Content-Security-Policy"]
        for url in ("/staff/", "/api/v1/docs/", "/staff/markets/export.csv")
    )
    assert "script-src 'self' 'unsafe-eval';" in page
    assert "script-src 'self';" in reference
    assert file.startswith("default-src 'none'")


def test_each_key_and_each_address_has_its_own_allowance_for_a_minute(world, settings):
    settings.RATE_LIMITS = {"requests": 3, "files": 1, "strangers": 2}
    alba = world.api("ALBA")
    assert [alba.get("notices/").status_code for _ in range(4)] == [200, 200, 200, 429]
    assert (alba.get("notices/")["Retry-After"], world.api("BORA").get("notices/").status_code) == ("60", 200)
    assert [alba.get("notices/export.csv").status_code for _ in range(2)] == [200, 429]
    made_up = [
        Client().get("/public/notices/", headers={"Authorization": f"Bearer {number}"}) for number in range(3)
    ]
    assert [one.status_code for one in made_up] == [200, 200, 429]
    with time_machine.travel(START + timedelta(minutes=1), tick=False):
        assert alba.get("notices/").status_code == 200


def test_a_requests_log_line_has_its_id_and_not_its_address(world, caplog):
    caplog.set_level(logging.INFO)
    answer = world.api("ALBA").client.get(
        "/api/v1/trades/1/?search=secret", headers={"X-Request-ID": "from-the-proxy"}
    )
    line = json.loads(logs.AsJson().format(caplog.records[-1]))
    assert answer["X-Request-ID"] == line["request_id"] == "from-the-proxy"
    assert (line["route"], line["user"]) == ("api/v1/trades/<int:pk>/", world.user("ALBA").pk)
    assert len(Client().get("/healthz", headers={"X-Request-ID": "<script>"})["X-Request-ID"]) == 32


def test_the_metrics_show_a_late_engine_sweep_and_outbox(world):
    def gauges():
        text = world.api("operations").client.get("/metrics").text
        return {
            (one.name.removeprefix("mtsoffice_"), *one.labels.values()): one.value
            for family in text_string_to_metric_families(text)
            for one in family.samples
        }

    Email.objects.update(state="sent")
    work()
    watched = [
        ("engine_lag_seconds", "FR"),
        ("deadlines_overdue",),
        ("outbox_age_seconds", "email"),
        ("trade_lag_seconds", "settlement"),
    ]
    assert [gauges()[name] for name in watched] == [0, 0, 0, 0]
    world.api("ALBA").do("cancellations/", trade=world.trade(), reason="A slip.")
    bus.client().xadd(**wire.entry("FR", wire.Wake()), id=f"{(bus.client().time()[0] - 20) * 1_000}-0")
    world.wait(hours=1, sweep=False)
    lag, overdue, email, trade = (gauges()[name] for name in watched)
    assert (lag >= 20, overdue > 0, email, trade, gauges()["down", "worker"]) == (True, True, 3_600, 3_600, 1)
    assert "Look into it" in world.browser("operations").get("/status/").text
    refusal(world.api("ALBA").get("status/"), 403)


def test_one_box_finds_a_bond_a_firm_a_trade_or_a_case_within_the_readers_scope(world):
    def found(who, text):
        return {one["collection"] for one in world.api(who).read(f"search/?q={text}")["results"]}

    trade = world.trade(seller="DUNE", buyer="EIDER")
    assert found("management", BOND) >= {"instruments", "trades"}
    assert found("management", "alba") >= {"memberships", "trades", "cases", "invoices"}
    assert world.browser("management").get(f"/search/?q=Trade+{trade}").url == f"/staff/trades/{trade}/"
    assert world.browser("compliance").get("/search/?q=case+2").url == "/staff/cases/2/"
    assert found("ALBA", f"trade {trade}") == found("ALBA", "eider") == found("ALBA", "") == set()
    entries = world.api("management").all("audit-entries/?search=vetch cust")
    assert [one["record_name"] for one in entries] == ["Vetch Custody SA"]
    assert world.api("management").all("audit-entries/?search=' %26 ! \\ :*(") == []


@pytest.mark.parametrize(
    ("address", "is_clean"), [("https://markets.example", True), ("http://markets.example", False)]
)
def test_djangos_deployment_check_is_clean_behind_tls(tmp_path, address, is_clean):
    env = {**os.environ, "MTSOFFICE_URL": address, "MTSOFFICE_DATA_DIR": str(tmp_path)}
    # The schema's own check is slow, and `test_api.py` makes it.
    command = [
        sys.executable,
        "-m",
        "mtsoffice",
        "check",
        "--deploy",
        "--tag",
        "security",
        "--fail-level",
        "WARNING",
    ]
    done = subprocess.run(command, env=env, cwd=CHECKOUT, capture_output=True, text=True)
    assert ("no issues (0 silenced)" in done.stdout) == is_clean, done.stderr
