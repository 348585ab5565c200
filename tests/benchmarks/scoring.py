"""Scores a day of one million quote updates, and one of ten million, from the journal."""

import json
import random
import resource
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from datetime import date, datetime, timedelta
from decimal import Decimal
from pathlib import Path
from zoneinfo import ZoneInfo

from msgspec.structs import replace

from apps.sandbox.demo import cast
from tests.process import CHECKOUT, Sandbox

COUNTS, MAKERS, BONDS = (1_000_000, 10_000_000), 20, 200
BATCH, TICK, LOT = 1_000, 10**6, 5_000_000
ISINS = [cast.Bond(100 + number, "OAT", None, 0, 0, "").isin for number in range(BONDS)]
FIRMS = [*cast.MEMBERS[:14], *(cast.Firm(f"Maker{number} Rates SA") for number in range(MAKERS - 14))]


def set_the_stage():
    """Twenty makers, each allocated the same 200 bonds, through the real services."""
    from apps.admissions import services as admissions
    from apps.allocations import services as allocations
    from apps.instruments import services as instruments
    from apps.participants import services as participants
    from apps.sandbox.demo import people
    from apps.sandbox.demo.stage import Stage

    stage = Stage(date.min, ZoneInfo("Europe/Paris"))
    market = stage.market()
    for firm in FIRMS[14:]:
        membership = admissions.admit(
            people.submitted(stage, firm), actor=stage.staff("compliance")
        ).membership
        participants.sign(
            membership,
            actor=people.officer(firm),
            signatory="A",
            capacity="B",
            authorised=True,
            will_trade=False,
        )
    for number, isin in enumerate(ISINS):
        terms = {
            "coupon": Decimal(3),
            "reference_price": Decimal(100),
            "category": "liquid",
            "instrument_class": "OAT",
        }
        maturity = market.today + timedelta(days=800 + 50 * number)
        instruments.list_bond(
            actor=stage.staff("operations"),
            market=market,
            isin=isin,
            name=f"Bond {number}",
            maturity=maturity,
            **terms,
        )
    for firm in FIRMS:
        lines = [{"isin": isin} for isin in ISINS]
        allocations.allocate(actor=people.body("secretariat"), market=market, firm=firm.code, isins=lines)


def _commands(chance):
    """Each side is 1 to 10 ticks from a mid that is the bond's own, in any of four sizes."""
    from apps.trading.engine import inputs

    for _ in range(200_000):
        number = chance.randrange(BONDS)
        isin, mid = ISINS[number], 9_900 + number
        bid, ask = ((mid + sign * chance.randint(1, 10)) * TICK for sign in (-1, 1))
        yield inputs.Quote("", isin, bid, chance.randint(1, 4) * LOT, ask, chance.randint(1, 4) * LOT)


def play_a_day(count):
    """As the market's writer, from 08:15 to 17:25. One order trades for every thousand quotes."""
    from apps.core import clock
    from apps.markets.models import Market
    from apps.performance import schedule
    from apps.trading.engine import inputs
    from apps.trading.writer import Writer

    market, chance, writer = Market.objects.get(pk="FR"), random.Random(5), Writer("FR")
    day, pool = market.timetable.calendar.add(market.today, 1), list(_commands(chance))
    opens = datetime.combine(day, datetime.min.time(), ZoneInfo("Europe/Paris")) + timedelta(hours=8.25)
    clock.shift(opens - clock.now())
    writer.step([])
    schedule.keep(Market.objects.get(pk="FR"), live=False)
    for start in range(0, count, BATCH):
        clock.shift(opens + timedelta(minutes=550 * start / count) - clock.now())
        quotes = [
            replace(one, id=f"d{start + place}") for place, one in enumerate(chance.choices(pool, k=BATCH))
        ]
        order = inputs.Order(f"o{start}", chance.choice(ISINS), True, 102 * 10**8, LOT, False)
        messages = [
            inputs.Message(firm.code, None, quotes[place::MAKERS]) for place, firm in enumerate(FIRMS)
        ]
        output = writer.step([*messages, inputs.Message("ORIEL", None, [order])]).output
        if any(type(event).__name__ == "Rejected" for told in output.events.values() for event in told):
            sys.exit("The engine rejected some of the benchmark's commands.")
    clock.shift(opens + timedelta(hours=10) - clock.now())
    writer.step([])


def score_the_day():
    from apps.markets.models import Market
    from apps.performance import reading, schedule
    from apps.performance.models import DailyScore
    from apps.trading import journal

    market = Market.objects.get(pk="FR")
    position, _follower = reading.from_the_start(market, market.today, lambda *quote: None)
    began = time.perf_counter()
    for _ in journal.read("FR", position, reading.head("FR")):
        pass
    read, began, used = time.perf_counter() - began, time.perf_counter(), time.process_time()
    while not schedule.keep(market, live=False):
        pass
    scored, used = time.perf_counter() - began, time.process_time() - used
    scores = DailyScore.objects.filter(market="FR", day=market.today)
    edits, passed = (
        sum(figures)
        for figures in zip(
            *((one.totals.edits, sum(line.score == 1 for line in one.lines)) for one in scores), strict=True
        )
    )
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
    print(json.dumps([read, scored, used, peak, edits, passed]))


@contextmanager
def stage(stopped=("beat", "engine")):
    """A sandbox, and a way to run a benchmark's step against it.

    Its own processes are stopped, or they would trade and score the same day.
    """
    with tempfile.TemporaryDirectory() as folder, Sandbox(Path(folder), "--quiet-market") as sandbox:
        env = {**sandbox.env, "MTSOFFICE_DATA_DIR": str(sandbox.data)}

        def run(module, *arguments):
            command = [sys.executable, "-m", module, *map(str, arguments)]
            return subprocess.run(command, env=env, cwd=CHECKOUT, check=True, stdout=subprocess.PIPE).stdout

        for name in stopped:
            sandbox.kill(name, signal.SIGSTOP)
        try:
            run(__spec__.name, "stage")
            yield sandbox, run
        finally:
            for name in stopped:
                sandbox.kill(name, signal.SIGCONT)


def main():
    with stage() as (_sandbox, run):
        for count in COUNTS:
            run(__spec__.name, "play", count)
            read, scored, used, peak, edits, passed = json.loads(run(__spec__.name, "score"))
            if edits != count:
                sys.exit(f"Scoring saw {edits:,} of the {count:,} updates.")
            print(
                f"Scoring {count:,} updates: {scored:.1f} s (target 60), {used:.1f} s of processor time, "
                f"{scored / count * 1e6:.1f} µs each, {peak} MB "
                f"(target 1,000), {passed:,} of {MAKERS * BONDS:,} passed. Only reading that "
                f"journal: {read:.1f} s"
            )


if __name__ == "__main__":
    steps = {"stage": set_the_stage, "play": play_a_day, "score": score_the_day}
    steps[sys.argv[1]](*map(int, sys.argv[2:])) if sys.argv[1:] else main()
