"""From a dealer's socket, through the commit, to its acknowledgement, on a real demo with fsync on."""

import asyncio
import itertools
import random
import statistics
import sys
import tempfile
import time
from datetime import date, timedelta
from pathlib import Path

import msgspec
import uvloop
from websockets.asyncio.client import connect

from apps.sandbox.demo import cast
from tests.process import Sandbox

FIRMS, WATCHERS, SECONDS, RUNS = [firm.code for firm in cast.MEMBERS[:12]], 10, 8, 3
# What a firm has sent and not yet had answered.
ARRAYS_IN_FLIGHT, SINGLES_IN_FLIGHT = 2, 20
IDLE_ORDERS = 1_000
BONDS = [bond for bond in cast.BONDS if bond.instrument_class == "OAT"]
_ids = itertools.count()


def raise_the_throttle(sandbox):
    """Twelve firms could not otherwise send more than 24,000 a second. An amendment starts on a later day."""
    day = date.fromisoformat(sandbox.api("operations", "sandbox/clock/")["now"][:10])
    purpose = {"summary": "Benchmark.", "effective_from": str(day + timedelta(days=21))}
    path = f"amendments/{sandbox.api('operations', 'amendments/', {'market': 'FR', **purpose})['id']}/"
    sandbox.api("operations", f"{path}edit-parameters/", {"trading.throttle": 1_000_000})
    sandbox.api("operations", f"{path}propose/", {})
    sandbox.api(
        "management",
        f"{path}approve/",
        {"regulator_reference": "Benchmark", "regulator_approved_on": str(day)},
    )
    sandbox.advance(21 * 86_400)
    while sandbox.api("operations", "markets/FR/")["phase"] != "open":
        sandbox.advance(86_400)


def command(chance):
    """As JSON, with a gap for its id: 95% quotes that replace the firm's last, and 5% orders."""
    bond = chance.choice(BONDS)
    centre = round(float(bond.reference) * 100)

    def terms(ticks, lots):
        return {"price": f"{(centre + ticks) / 100:.2f}", "size": 5_000_000 * lots}

    if chance.random() < 0.05:
        sign = chance.choice((1, -1))
        rest = {
            "type": "order",
            "side": "buy" if sign > 0 else "sell",
            "tif": "fak",
            **terms(sign * chance.randint(1, 6), 1),
        }
    else:
        bid, ask = (terms(sign * chance.randint(1, 10), chance.randint(1, 4)) for sign in (-1, 1))
        rest = {"type": "quote", "bid": bid, "ask": ask}
    return msgspec.json.encode({"id": "b%d", "isin": bond.isin, **rest}).decode()


def socket(sandbox, who, query=""):
    address = f"ws://127.0.0.1:{sandbox.port}/ws/v1/markets/FR/{query}"
    return connect(
        address, additional_headers=sandbox.headers(who), proxy=None, compression=None, max_size=None
    )


def answers_in(frame):
    if '"rejected"' in frame:
        sys.exit(f"A command was rejected: {frame[frame.index('rejected') :][:200]}")
    return frame.count('"accepted"')


async def deal(sandbox, firm, size, in_flight, stop_at):
    chance = random.Random(firm)
    texts = [",".join(command(chance) for _ in range(size)) for _ in range(200)]
    messages, waiting, answered = itertools.cycle([f"[{one}]" if size > 1 else one for one in texts]), 0, 0
    async with socket(sandbox, firm) as line:
        while waiting or time.monotonic() < stop_at:
            while waiting + size <= size * in_flight and time.monotonic() < stop_at:
                await line.send(next(messages) % tuple(itertools.islice(_ids, size)))
                waiting += size
            count = answers_in(await asyncio.wait_for(line.recv(), 30)) if waiting else 0
            waiting, answered = waiting - count, answered + count
    return answered


async def watch(sandbox, seen):
    async with socket(sandbox, "operations", "?market_data=1") as line:
        async for frame in line:
            seen.append(frame.count('"book"'))


async def flood(sandbox, size, in_flight):
    seen = []
    watchers = [asyncio.create_task(watch(sandbox, seen)) for _ in range(WATCHERS)]
    await asyncio.sleep(1)
    began = time.monotonic()
    counts = await asyncio.gather(*(deal(sandbox, firm, size, in_flight, began + SECONDS) for firm in FIRMS))
    rate = sum(counts) / (time.monotonic() - began)
    for one in watchers:
        one.cancel()
    if sum(seen) < WATCHERS * SECONDS * len(BONDS):
        sys.exit("The depth subscribers were starved.")
    return rate


async def idle_orders(sandbox, pause):
    """One at a time, and each trades with a standing quote. In a pause, every process goes to sleep."""
    isin, times = BONDS[0].isin, []
    terms = {"price": BONDS[0].reference, "size": 5_000_000}
    for firm in FIRMS:
        sandbox.send(firm, {"type": "cancel_all"})
    async with socket(sandbox, "ALBA") as line:
        for number in range(IDLE_ORDERS):
            if number % 200 == 0:
                sandbox.send("BORA", {"type": "quote", "isin": isin, "bid": {**terms, "size": 1_000_000_000}})
            order = {
                "type": "order",
                "id": f"i{next(_ids)}",
                "isin": isin,
                "side": "sell",
                "tif": "fak",
                **terms,
            }
            await asyncio.sleep(pause)
            began = time.perf_counter()
            await line.send(msgspec.json.encode(order).decode())
            frame = await line.recv()
            times.append(1_000 * (time.perf_counter() - began))
            if not (answers_in(frame) and '"trade"' in frame):
                sys.exit(f"An order did not trade: {frame}")
    return statistics.median(times), statistics.quantiles(times, n=100)[98]


def one_row_commits(sandbox):
    with sandbox.database() as database:
        if [database.execute(f"SHOW {name}").fetchone()[0] for name in ("fsync", "synchronous_commit")] != [
            "on"
        ] * 2:
            sys.exit("The database is not durable.")
        database.execute("CREATE TABLE IF NOT EXISTS baseline (id bigserial PRIMARY KEY, body text)")
        began, count = time.monotonic(), 0
        while time.monotonic() - began < 3:
            database.execute("INSERT INTO baseline (body) VALUES (%s)", ["x" * 150])
            count += 1
        return count / (time.monotonic() - began)


def measure(sandbox):
    raise_the_throttle(sandbox)
    runs = [
        (
            one_row_commits(sandbox),
            uvloop.run(flood(sandbox, 50, ARRAYS_IN_FLIGHT)),
            uvloop.run(flood(sandbox, 1, SINGLES_IN_FLIGHT)),
        )
        for _ in range(RUNS)
    ]
    baseline, arrays, singles = map(statistics.median, zip(*runs, strict=True))
    print(f"One-row commits: {baseline:,.0f} a second")
    print(f"Arrays of 50: {arrays:,.0f} commands a second, {arrays / baseline:.1f} times that (target 8)")
    print(f"Single messages: {singles:,.0f} a second, {singles / baseline:.1f} times that (target 2)")
    for pause in (0, 0.02):
        median, worst = uvloop.run(idle_orders(sandbox, pause))
        print(
            f"One order on an idle market, {pause * 1_000:.0f} ms after the last answer: median "
            f"{median:.1f} ms, "
            f"99th percentile {worst:.1f} ms (targets 5 and 25)"
        )


def main():
    with tempfile.TemporaryDirectory() as folder, Sandbox(Path(folder), "--quiet-market") as sandbox:
        measure(sandbox)


if __name__ == "__main__":
    main()
