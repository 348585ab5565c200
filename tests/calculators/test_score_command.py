import argparse
import json
import subprocess
import sys
from datetime import datetime, time

import openpyxl
import pytest

from apps.core.errors import Invalid, Refusal
from mtsoffice.commands import quotes_file, score
from tests.shared_files import SHARED, needs_shared

HEADER = "time,firm,isin,bid,bid_size,ask,ask_size\n"
OAT, BTF = "FR00TEST0016", "FR00DEMO0114"
BONDS = (
    f"isin,name,class,coupon,issue_date,maturity,category\n{OAT},A,OAT,2.75,,2031-02-25,benchmark\n"
    f"{BTF},B,BTF,,,2026-09-02,benchmark\n"
)
QUOTE = f"ALBA,{OAT},99.50,10000000,99.53,10000000\n"
FIVE_HOURS = [
    {
        "firm": "ALBA",
        "isin": OAT,
        "quoted_seconds": 18_000,
        "best_spread": "3.0000",
        "limit": "6.0000",
        "score": "1.0000",
    }
]


@pytest.fixture(params=["whole", "streamed"])
def run(request, tmp_path, capsys, monkeypatch):
    if request.param == "streamed":
        monkeypatch.setattr(quotes_file, "_STREAMED_FROM", 0)

    def run(quotes, day="2026-03-02", bonds=BONDS, market="FR", encoding="utf-8"):
        (tmp_path / "bonds.csv").write_text(bonds)
        if isinstance(quotes, str):
            (tmp_path / "quotes").write_text(quotes, encoding)
        parser = argparse.ArgumentParser()
        score.configure(parser)
        files = ["--instruments", str(tmp_path / "bonds.csv"), str(tmp_path / "quotes")]
        score.run(parser.parse_args(["--json", "--market", market, "--date", day, *files]))
        return json.loads(capsys.readouterr().out)

    run.is_streamed = request.param == "streamed"
    return run


@needs_shared
@pytest.mark.parametrize("market", ["FR", "BE", "FI", "DK"])
def test_the_shared_cases(market):
    cases = SHARED / "cases"
    files = ["--instruments", cases / "instruments.csv", cases / "score" / f"{market}.csv"]
    command = [
        sys.executable,
        "-m",
        "mtsoffice",
        "score",
        "--json",
        "--market",
        market,
        "--date",
        "2026-03-02",
        *files,
    ]
    done = subprocess.run(command, capture_output=True, check=True)
    assert json.loads(done.stdout) == json.loads((cases / "score" / "expected.json").read_text())[market]


@pytest.mark.parametrize(
    ("day", "spelling"),
    [
        *(
            ("2026-03-02", one)
            for one in (
                "2026-03-02T11:30:00Z",
                "2026-03-02 12:30",
                "12:30",
                "12h30",
                "2026-03-02 11:30:00 UTC",
            )
        ),
        *(
            ("2026-03-02", one)
            for one in (
                "02/03/2026 12:30:00",
                "3/2/26 12:30 PM",
                "2 Mar 2026 06:30:00.000 -05:00",
                "46083.520833333336",
            )
        ),
        # The first day of summer time, when the close is at 15:30 UTC.
        *(
            ("2026-03-30", one)
            for one in ("2026-03-30T10:30:00Z", "2026-03-30T11:30:00+01:00", "30.03.2026 12:30")
        ),
        ("2026-10-26", "2026-10-26T11:30:00Z"),
    ],
)
def test_a_time_is_read_however_it_is_spelled(run, day, spelling):
    assert run(f"{HEADER}{spelling},{QUOTE}", day) == FIVE_HOURS


def test_a_french_desks_file_reads_the_same(run):
    text = (
        "Cotations\r\n\r\nTime;Firm;ISIN;Bid;Bid size;Ask;Ask size\r\n"
        f"08:00;alba;{OAT.lower()};99,50;10 000 000;99,53;10 000 000\r\n;;;;;;\r\n13:00;Ａlba.;{OAT}\r\n"
    )
    assert run(text, encoding="utf-16") == FIVE_HOURS


@pytest.mark.parametrize("moment", [datetime(2026, 3, 2, 12, 30), time(12, 30)])  # noqa: DTZ001
def test_a_workbook_reads_the_same(run, tmp_path, moment):
    workbook = openpyxl.Workbook()
    workbook.active.append(HEADER.strip().split(","))
    workbook.active.append([moment, "ALBA", OAT, 99.5, 10**7, 99.53, 10**7])
    workbook.save(tmp_path / "quotes")
    assert run(None) == FIVE_HOURS


def test_yesterdays_quote_and_a_single_side_do_not_count(run):
    rows = (
        f"2026-02-27T09:00+01:00,{QUOTE}2026-03-02T09:00+01:00,ALBA,{OAT},99.50,10000000,,\n"
        f"2026-03-02T12:30+01:00,{QUOTE}"
    )
    assert run(HEADER + rows) == FIVE_HOURS


def test_only_a_long_file_must_be_in_time_order(run):
    rows = f"{HEADER}13:00,ALBA,{OAT},,,,\n08:00,{QUOTE}"
    if run.is_streamed:
        with pytest.raises(Invalid, match="row 3: It is earlier"):
            run(rows)
    else:
        assert run(rows) == FIVE_HOURS


def test_a_bill_is_scored_in_basis_points_of_yield(run):
    (line,) = run(f"{HEADER}08:00,ALBA,{BTF},-0.010,10000000,-0.040,10000000\n")
    assert (line["best_spread"], line["limit"], line["score"]) == ("3.0000", "3.0000", "1.0000")


@pytest.mark.parametrize(
    ("row", "options", "cause"),
    [
        (f"soon,{QUOTE}", {}, "row 2: The time 'soon' cannot be read"),
        (f"2026-03-02,{QUOTE}", {}, "row 2: The time '2026-03-02' cannot be read"),
        (f"25:00,{QUOTE}", {}, "row 2: The time"),
        (f"2026-03-03 09:00,{QUOTE}", {}, "No row is of 2026-03-02"),
        (f"09:00,ALBA,{OAT},99.50,10,99.53,10", {}, "row 2: The bid_size is 10"),
        (f"09:00,ALBA,{OAT},99.50,,99.53,10000000", {}, "row 2: The bid_size"),
        (f"09:00,ALBA,{OAT},99.53,10000000,99.53,10000000", {}, "row 2: The bid must be under the ask"),
        (f"09:00,ALBA,{BTF},2.01,10000000,2.03,10000000", {}, "row 2: This bond is quoted in yield"),
        (f"09:00,ALBA,{OAT},99,50,10000000,99,53,10000000", {}, "row 2: The row has more cells"),
        (f"09:00,,{OAT},,,,", {}, "row 2: The firm"),
        ("09:00,ALBA,FR0000000000,,,,", {}, "row 2: FR0000000000 is not in the instruments file"),
        (f"09:00,{QUOTE}", {"bonds": BONDS.replace(",benchmark", ",")}, "needs a category"),
        (f"09:00,{QUOTE}", {"day": "2026-04-03"}, r"closed on 2026-04-03 \(Good Friday\)"),
        (f"09:00,{QUOTE}", {"market": "BE"}, "has no class 'OAT'"),
        (f"09:00,{QUOTE}", {"market": "BVUS"}, "has no quoting obligations"),
        ("", {}, "There are no"),
    ],
)
def test_a_refusal_names_the_row_and_the_cause(run, row, options, cause):
    with pytest.raises(Refusal, match=cause):
        run(f"{HEADER}{row}\n", **options)
