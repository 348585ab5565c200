"""Times the main pages and API routes over a million trades and a million audit entries.

The rows are copies of the demo's, made by SQL. Only their number matters here.
"""

import re
import signal
import statistics
import tempfile
import time
from contextlib import closing
from http.client import HTTPConnection
from pathlib import Path

from tests.process import Sandbox
from tests.world import email_of

TRADES, INSTRUMENTS, FIRMS, ENTRIES, RUNS = 1_000_000, 5_000, 200, 1_000_000, 7


def copy(database, table, count, source, **changes):
    """Adds that many rows like `source`, with these columns worked out from their place, `n`."""
    names = [
        one.name
        for one in database.execute(f"SELECT * FROM {table} LIMIT 0").description
        if one.name != "id" or "id" in changes
    ]
    columns, values = (
        ", ".join(f'"{name}"' for name in names),
        ", ".join(changes.get(name, f'old."{name}"') for name in names),
    )
    old = f"(SELECT * FROM {table} WHERE {source} LIMIT 1) old"
    database.execute(
        f"INSERT INTO {table} ({columns}) SELECT {values} FROM {old}, generate_series(1, {count}) n"
    )


def fill(database):
    def lacking(table, total, where="true"):
        return total - database.execute(f"SELECT count(*) FROM {table} WHERE {where}").fetchone()[0]

    def last(table):
        return database.execute(f"SELECT max(id) FROM {table}").fetchone()[0]

    def spread(query, step):
        ids = [pk for (pk,) in database.execute(query)]
        return f"('{{{','.join(map(str, ids))}}}'::bigint[])[1 + ({step}) % {len(ids)}]"

    firms, bonds = (
        lacking("accounts_organisation", FIRMS, "kind = 'firm'"),
        lacking("instruments_instrument", INSTRUMENTS),
    )
    copy(
        database,
        "accounts_organisation",
        firms,
        "code = 'KELP'",
        code="'FIRM' || n",
        name="'Firm ' || n || ' Rates SA'",
    )
    copy(
        database,
        "participants_membership",
        firms,
        "market_id = 'FR' AND state = 'active'",
        firm_id=f"{last('accounts_organisation') - firms} + n",
    )
    copy(
        database,
        "instruments_bond",
        bonds,
        "isin = 'FR00DEMO0031'",
        isin="'FR' || lpad(n::text, 10, '0')",
        name="'OAT series ' || n",
    )
    copy(
        database,
        "instruments_instrument",
        bonds,
        "market_id = 'FR' AND state = 'trading'",
        bond_id=f"{last('instruments_bond') - bonds} + n",
    )
    members = "SELECT firm_id FROM participants_membership WHERE market_id = 'FR'"
    copy(
        database,
        "trading_trade",
        lacking("trading_trade", TRADES),
        "market_id = 'FR' AND state = 'concluded'",
        number="n + 1000000",
        executed_at=f"old.executed_at - ({TRADES} - n) * interval '30 seconds'",
        instrument_id=spread(
            "SELECT id FROM instruments_instrument WHERE market_id = 'FR'", "n::bigint * 7919"
        ),
        buyer_id=spread(members, "n"),
        seller_id=spread(members, "n + 1 + n / 200 % 150"),
    )
    entries = last("core_auditentry")
    copy(
        database,
        "core_auditentry",
        ENTRIES - entries,
        "action = 'trade.cancel'",
        id=f"{entries} + n",
        record_id="n::text",
        record_name="'Trade ' || n",
        user_name="'FIRM' || n % 170 || ' trader'",
    )
    database.execute("VACUUM ANALYZE")
    return last("trading_trade"), last("instruments_instrument")


def signed_in(sandbox, database, who):
    (pk,) = database.execute("SELECT id FROM accounts_user WHERE email = %s", [email_of(who)]).fetchone()
    token = "a" * 32
    with closing(HTTPConnection("127.0.0.1", sandbox.port)) as http:
        http.request(
            "POST", f"/sandbox/sign-in/{pk}/", headers={"Cookie": f"csrftoken={token}", "X-CSRFToken": token}
        )
        return {"Cookie": re.search(r"sessionid=\w+", str(http.getresponse().headers))[0]}


def median(sandbox, path, headers):
    def once():
        began = time.perf_counter()
        with closing(HTTPConnection("127.0.0.1", sandbox.port, timeout=60)) as http:
            http.request("GET", path, headers=headers)
            response = http.getresponse()
            response.read()
        assert response.status == 200, (path, response.status)
        return 1_000 * (time.perf_counter() - began)

    once()
    return statistics.median(once() for _ in range(RUNS))


def main():
    with (
        tempfile.TemporaryDirectory() as folder,
        Sandbox(Path(folder), "--quiet-market") as sandbox,
        sandbox.database() as database,
    ):
        # Or they would set about the copies, which no journal made.
        for name in ("beat", "engine"):
            sandbox.kill(name, signal.SIGSTOP)
        try:
            trade, bond = fill(database)
            own = sandbox.api("ALBA", "trades/?limit=1")["results"][0]["id"]
            shared = [
                "trades/",
                "trades/?search=FR0000001234",
                "trades/?search=nothing",
                "instruments/",
                "instruments/?search=series+12",
                f"instruments/{bond}/",
            ]
            staff = [
                *shared,
                *(
                    "trades/?search=FIRM17",
                    "trades/?market=BE",
                    "trades/?state=cancelled",
                    "trades/?since=2026-01-05&until=2026-01-06",
                ),
                *(
                    f"trades/{trade}/",
                    "memberships/",
                    "memberships/?search=Rates",
                    "memberships/1/",
                    "cases/",
                    "invoices/",
                ),
                *(
                    "audit-entries/",
                    "audit-entries/?search=FIRM17",
                    "audit-entries/?search=123456",
                    "audit-entries/?search=nothing",
                ),
            ]
            groups = {
                "Staff pages": (
                    "management",
                    [
                        "/staff/",
                        "/search/?q=FR0000001234",
                        "/search/?q=Rates",
                        *(f"/staff/{one}" for one in staff),
                    ],
                ),
                "Portal pages": (
                    "ALBA",
                    [
                        "/portal/",
                        "/search/?q=OAT",
                        f"/portal/trades/{own}/",
                        *(f"/portal/{one}" for one in shared),
                    ],
                ),
                "API, as staff": ("management", [f"/api/v1/{one}" for one in staff]),
                "API, as a firm": ("ALBA", [f"/api/v1/{one}" for one in shared]),
                "API, as a debt office": ("dmo", [f"/api/v1/{one}" for one in shared]),
            }
            for name, (who, paths) in groups.items():
                headers = (
                    sandbox.headers(who) if name.startswith("API") else signed_in(sandbox, database, who)
                )
                times = {path: median(sandbox, path, headers) for path in paths}
                print(
                    f"{name}: {len(times)} addresses, median {statistics.median(times.values()):.0f} ms "
                    f"(target 200)"
                )
                for path in sorted(times, key=times.get, reverse=True):
                    print(f"  {times[path]:6.0f} ms  {path}")
        finally:
            for name in ("beat", "engine"):
                sandbox.kill(name, signal.SIGCONT)


if __name__ == "__main__":
    main()
