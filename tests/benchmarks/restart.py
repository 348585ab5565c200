"""Kills the engine after a day of ten million commands, and times its return."""

import itertools
import random
import re
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import msgspec

from tests.benchmarks import durable
from tests.process import CHECKOUT, Sandbox, until

COUNT, BATCH = 10_000_000, 600
_SIZES = "SELECT pg_total_relation_size(name) FROM unnest(%s::text[]) name"
_TABLES = ["trading_journalbatch", "trading_checkpoint", "trading_idsegment", "trading_firmevents"]


def play_the_day():
    """In a process of its own, as the market's writer. Through sockets it would only take longer."""
    from apps.trading.engine import market, parsing
    from apps.trading.engine.inputs import Message
    from apps.trading.writer import Writer

    chance, writer = random.Random(4), Writer("FR")
    pool = [parsing.command(msgspec.json.decode(durable.command(chance))) for _ in range(50_000)]
    # It stops just short of a checkpoint, so that the restart has the most to replay.
    for start in itertools.count(0, BATCH):
        unsealed = sum(len(desk.answered) for desk in writer.engine.state.desks.values())
        if start >= COUNT and unsealed + BATCH >= market.SEAL_EVERY:
            return
        commands = [
            msgspec.structs.replace(one, id=f"d{start + place}")
            for place, one in enumerate(chance.choices(pool, k=BATCH))
        ]
        writer.step([Message(firm, None, commands[place::12]) for place, firm in enumerate(durable.FIRMS)])


def sizes(sandbox):
    with sandbox.database() as database:
        return [size for (size,) in database.execute(_SIZES, [_TABLES])]


def trades(sandbox, name):
    bond = durable.BONDS[0]
    order = {
        "type": "order",
        "id": name,
        "isin": bond.isin,
        "side": "buy",
        "price": "100.00",
        "size": 5_000_000,
        "tif": "fak",
    }
    status, told = sandbox.request("/api/v1/markets/FR/commands/", order, sandbox.headers("ORIEL"))
    return status == 200 and any(event["type"] == "trade" for event in told)


def main():
    with tempfile.TemporaryDirectory() as folder, Sandbox(Path(folder), "--quiet-market") as sandbox:
        durable.raise_the_throttle(sandbox)
        before = sizes(sandbox)
        sandbox.kill("engine", signal.SIGSTOP)
        try:
            env = {**sandbox.env, "MTSOFFICE_DATA_DIR": str(sandbox.data)}
            subprocess.run([sys.executable, "-m", __spec__.name, "day"], env=env, cwd=CHECKOUT, check=True)
        finally:
            began = time.monotonic()
            sandbox.kill("engine")
        until(lambda: trades(sandbox, "after"))
        taken = time.monotonic() - began
        first = sandbox.api(durable.FIRMS[0], "markets/FR/commands/", {"type": "cancel_all", "id": "d0"})[0]
        if first["seq"] > 100_000:
            sys.exit("The engine has forgotten the day's first command id.")
        status = Path(f"/proc/{sandbox.pid('engine')}/status").read_text()
        peak = int(re.search(r"VmHWM:\s*(\d+)", status)[1]) // 1024
        journal, *rest = ((new - old) / COUNT for new, old in zip(sizes(sandbox), before, strict=True))
    print(
        f"Restart after {COUNT:,} commands: trading again in {taken:.1f} s (target 10), engine {peak} MB "
        "(target 500)"
    )
    print(
        f"Bytes a command: journal {journal:.0f} (target 100); checkpoints, ids and events {sum(rest):.0f} "
        "more"
    )


if __name__ == "__main__":
    play_the_day() if sys.argv[1:] == ["day"] else main()
