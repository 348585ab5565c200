import csv
import json
import subprocess
import sys

import pytest

from tests.shared_files import SHARED, needs_shared

M = 1_000_000
GOV, OAT, LONG_OAT, OLO, BTC = "XS00TEST0013", "FR00TEST0016", "FR00TEST0024", "BE00TEST0015", "BE00TEST0023"
HEADER = "isin,name,class,coupon,issue_date,maturity,category\n"
BONDS = HEADER + (
    f"{GOV},Long,GOV,3,2024-05-15,2034-05-15,benchmark\n"
    f"{OAT},Five years,OAT,2.75,2025-02-25,2031-02-25,benchmark\n"
    f"{LONG_OAT},Just over ten,OAT,3,2025-05-25,2036-05-25,benchmark\n"
    f"{OLO},Two years,OLO,1,2021-03-04,2028-03-04,benchmark\n"
    f"{BTC},Bill,BTC,,2025-09-11,2026-09-10,benchmark\n"
)
COMMAND = [sys.executable, "-m", "mtsoffice", "replay"]


def sent(time, firm, kind, isin=GOV, **more):
    at = f"{time if 'T' in time else f'2026-03-02T{time}'}+01:00"
    return json.dumps({"at": at, "firm": firm, "id": time, "type": kind, "isin": isin, **more})


def quote(time, firm, side, price, isin=GOV, size=10 * M):
    return sent(time, firm, "quote", isin, **{side: {"price": price, "size": size}})


def buy(time, firm, price, isin=GOV, size=10 * M, **more):
    return sent(time, firm, "order", isin, side="buy", price=price, size=size, tif="fak", **more)


QUOTE = quote("09:00:00", "A", "ask", "99.50")


@pytest.fixture
def replay(tmp_path):
    def run(*lines, market="EBM", bonds=BONDS, options=(), encoding="utf-8", ending="\n"):
        (tmp_path / "bonds.csv").write_text(bonds)
        (tmp_path / "day.jsonl").write_bytes(ending.join(lines).encode(encoding))
        files = ["--instruments", tmp_path / "bonds.csv", tmp_path / "day.jsonl"]
        done = subprocess.run(
            [*COMMAND, "--market", market, *options, *files], capture_output=True, text=True, timeout=60
        )
        done.stderr = done.stderr.replace(f"{tmp_path}/", "")
        done.events = [json.loads(line) for line in done.stdout.splitlines()]
        return done

    return run


def outline(done):
    assert done.returncode == 0, done.stderr
    return [(event["at"][11:19], event["type"]) for event in done.events]


@needs_shared
def test_the_shared_case_gives_its_trades_and_one_answer_a_command():
    cases = SHARED / "cases"
    arguments = ["--market", "EBM", "--instruments", cases / "instruments.csv", "-"]
    commands = (cases / "replay" / "EBM.jsonl").read_text()
    done = subprocess.run([*COMMAND, *arguments], input=commands, capture_output=True, text=True, timeout=60)
    events = [json.loads(line) for line in done.stdout.splitlines()]
    expected = list(csv.DictReader((cases / "replay" / "expected-trades.csv").read_text().splitlines()))
    trades = [{name: str(one[name]) for name in expected[0]} for one in events if one["type"] == "trade"]
    assert (trades, done.stderr, done.returncode) == (expected, "", 0)
    answered = [one["id"] for one in events if one["type"] in ("accepted", "rejected")]
    assert answered == [json.loads(line)["id"] for line in commands.splitlines()]


def test_the_timestamps_set_the_phases_and_what_falls_between_commands_has_its_own_time(replay):
    done = replay(
        quote("07:29:59", "A", "bid", "99.55"),
        quote("07:30:00", "A", "bid", "99.55", size=15 * M),
        buy("07:59:59", "B", "99.50"),
        quote("08:14:59", "B", "ask", "99.50"),
        quote("2026-03-07T09:00:00", "A", "bid", "99.55"),
    )
    assert outline(done) == [
        ("07:29:59", "rejected"),
        ("07:30:00", "accepted"),
        ("07:59:59", "rejected"),
        ("08:14:59", "accepted"),
        ("08:15:00", "trade"),
        ("17:30:00", "withdrawn"),
        ("09:00:00", "rejected"),
    ]
    terms = {"isin": GOV, "price": "99.55", "size": 10 * M, "buyer": "A", "seller": "B", "aggressor": "sell"}
    assert done.events[4] == {
        "type": "trade",
        "trade": 1,
        **terms,
        "kind": "book",
        "at": "2026-03-02T08:15:00+01:00",
    }


def test_a_french_small_order_can_be_accepted_or_run_out(replay):
    accept = json.dumps(
        {"at": "2026-03-02T09:02:30+01:00", "firm": "A", "id": "a", "type": "accept", "offer": 2}
    )
    orders = [buy(time, "B", "99.50", OAT, M) for time in ("09:01:00", "09:02:00")]
    done = replay(quote("09:00:00", "A", "ask", "99.50", OAT), *orders, accept, market="FR")
    assert [one for one in outline(done) if one[1] in ("expired", "trade")] == [
        ("09:01:30", "expired"),
        ("09:02:30", "trade"),
    ]


@pytest.mark.parametrize(
    ("marked", "answer"),
    [((), "accepted"), ((OAT,), "accepted"), ((LONG_OAT,), "rejected"), ((LONG_OAT, OAT), "rejected")],
)
def test_the_french_minimum_falls_beyond_the_latest_ten_year_benchmark(replay, marked, answer):
    rows = "".join(f"{row},{10 if row[:12] in marked else ''}\n" for row in reversed(BONDS.splitlines()[1:]))
    bonds = HEADER.replace("\n", ",benchmark_years\n") + rows
    done = replay(quote("09:00:00", "A", "bid", "99.50", LONG_OAT, 2_500_000), market="FR", bonds=bonds)
    assert outline(done) == [("09:00:00", answer)]


@pytest.mark.parametrize(
    ("column", "value", "answer"),
    [
        ("min_size", "", "accepted"),
        ("min_size", "5000000", "rejected"),
        ("tick", "0.2", "rejected"),
        ("settlement_days", "3", "rejected"),
    ],
)
def test_a_bonds_own_terms_override_its_class(replay, column, value, answer):
    bonds = f"isin,class,coupon,maturity,{column}\n{GOV},GOV,3,2026-03-05,{value}\n"
    done = replay(quote("09:00:00", "A", "bid", "99.50", size=M), bonds=bonds)
    assert outline(done) == [("09:00:00", answer)]


def test_a_belgian_bill_trades_in_yield_and_a_bond_can_trip_the_dynamic_breaker(replay):
    done = replay(
        quote("09:00:00", "A", "ask", "-0.100", BTC),
        buy("09:00:01", "B", "-0.105", BTC, 2_500_000),
        quote("09:00:02", "A", "ask", "100.00", OLO),
        quote("09:00:03", "C", "ask", "104.00", OLO),
        buy("09:00:04", "B", "104.00", OLO, 20 * M),
        buy("09:05:03", "B", "104.00", OLO),
        market="BE",
    )
    # The bond's yield goes from 1% to -0.97%.
    assert [one["price"] for one in done.events if one["type"] == "trade"] == ["-0.100", "100.00", "104.00"]
    assert outline(done)[-2:] == [("09:00:04", "circuit_breaker"), ("09:05:03", "rejected")]


def test_a_repeated_id_gets_its_first_answer_and_trades_once(replay):
    orders = [buy(time, "B", "99.50", size=M, id="same") for time in ("09:00:01", "09:00:02")]
    done = replay(QUOTE, *orders)
    assert outline(done)[1:] == [("09:00:01", "accepted"), ("09:00:01", "trade"), ("09:00:02", "accepted")]
    assert done.events[-1]["repeated"] is True


@pytest.mark.parametrize(
    ("encoding", "ending"), [("utf-8-sig", "\r\n"), ("utf-16", "\r\n\r\n"), ("cp1252", "\r")]
)
def test_a_file_saved_on_another_system_gives_the_same(replay, encoding, ending):
    done = replay(
        QUOTE, buy("09:00:01", "B", "99.50").replace('"B"', '"É"'), encoding=encoding, ending=ending
    )
    assert done.events[-1]["buyer"] == "É"


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (QUOTE[:-1], "not valid JSON"),
        ("[", "no array"),
        (QUOTE.replace("+01:00", ""), "`at` must be a time with its offset"),
        (QUOTE.replace('"at"', '"time"'), "`at` must be"),
        (quote("08:59:59", "A", "ask", "99.50"), "time order"),
        (quote("09:00:01", "", "ask", "99.50"), "`firm`"),
    ],
)
def test_a_line_that_cannot_be_placed_is_refused_before_anything_is_printed(replay, line, cause):
    done = replay(QUOTE, "", line)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (1, "", 1)
    assert "day.jsonl, line 3: " in done.stderr
    assert cause in done.stderr


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (f"{GOV},Long,GOV,abc,2024-05-15,2034-05-15,", "coupon 'abc'"),
        (f"{GOV},Long,GOV,3,2024-05-15,,", "maturity"),
        (f"{GOV},Long,,3,2024-05-15,2034-05-15,", "class is missing"),
        (f"{GOV},Long,OAT,3,2024-05-15,2034-05-15,", "EBM has no class 'OAT'"),
        (f"{GOV},Long,GOV,3,01/02/2024,01/02/2034,", "--dates day-first"),
    ],
)
def test_a_faulty_bond_is_refused_with_its_row(replay, row, cause):
    done = replay(QUOTE, bonds=HEADER + row)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (1, "", 1)
    assert "bonds.csv, row 2: " in done.stderr
    assert cause in done.stderr


def test_two_rows_may_not_disagree_on_a_bond(replay):
    done = replay(QUOTE, bonds=BONDS + f"{GOV},Long,GOV,4,2024-05-15,2034-05-15,benchmark\n")
    assert "bonds.csv, row 7: " in done.stderr


@pytest.mark.parametrize(("order", "answer"), [("day-first", "accepted"), ("month-first", "rejected")])
def test_the_order_of_dates_can_be_stated(replay, order, answer):
    done = replay(QUOTE, bonds=HEADER + f"{GOV},Short,GOV,3,,01/06/2026,", options=("--dates", order))
    assert outline(done) == [("09:00:00", answer)]


def test_rows_that_no_command_names_need_not_be_sound(replay):
    cancel_all = json.dumps({"at": "2026-03-02T09:00:01+01:00", "firm": "A", "id": "c", "type": "cancel_all"})
    done = replay(QUOTE, cancel_all, bonds=BONDS + ",Unnamed,GOV,abc,,,\n")
    assert [kind for _, kind in outline(done)] == ["accepted", "accepted", "withdrawn"]


def test_an_unreadable_command_or_unknown_bond_is_rejected_as_it_would_be_live_with_a_warning(replay):
    unknown = [quote(time, "A", "ask", "99.50", "XS0000000000") for time in ("09:00:02", "09:00:03")]
    done = replay(QUOTE, buy("09:00:01", "B", "99,50"), *unknown, buy("09:00:04", "B", "99.50"))
    assert [kind for _, kind in outline(done)] == ["accepted", *["rejected"] * 3, "accepted", "trade"]
    first, second = done.stderr.splitlines()
    assert "day.jsonl, line 2: `price`" in first
    assert "day.jsonl, line 3: XS0000000000 is not in the instruments file" in second


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--market BVUS --instruments bonds.csv -", "no order book"),
        ("--market XX --instruments bonds.csv -", "no rulebook for market 'XX'"),
        ("--market FR --instruments bonds.csv -", "standard input: The file is empty"),
        ("--market FR --instruments bonds.csv missing.jsonl", "missing.jsonl: No such file"),
        ("--market FR --instruments - -", "Only one of the two files"),
    ],
)
def test_other_refusals_name_their_cause(arguments, cause):
    done = subprocess.run(
        [*COMMAND, *arguments.split()], input="", capture_output=True, text=True, timeout=60
    )
    assert done.returncode == 1
    assert cause in done.stderr


def test_a_reader_that_stops_early_gets_no_traceback(tmp_path):
    (tmp_path / "bonds.csv").write_text(BONDS)
    (tmp_path / "day.jsonl").write_text(f"{QUOTE}\n" * 3_000)
    arguments = ["--market", "EBM", "--instruments", tmp_path / "bonds.csv", tmp_path / "day.jsonl"]
    with subprocess.Popen([*COMMAND, *arguments], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert process.stderr.read() == b""
