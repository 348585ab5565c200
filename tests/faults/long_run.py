"""`make faults`: faults in an order and at moments drawn from SEED. Its name keeps it out of `make test`."""

import os
import random
import statistics
import time
from collections import defaultdict
from functools import partial

from tests.faults import failures
from tests.faults.trial import Trial


def _faults(trial, draw):
    def kill(names):
        return partial(failures.kill, trial, names)

    def stall(moment):
        return failures.stall_a_reader(trial, draw.choice(trial.dealers), seconds=draw.uniform(0, 25))

    return {
        **{f"kill {name}": kill([name]) for name in failures.SERVERS},
        "kill two": kill(draw.sample(failures.SERVERS, 2)),
        "kill all four": kill(failures.SERVERS),
        "kill the supervisor": partial(failures.kill_the_supervisor, trial),
        "pause the writer": partial(failures.pause_the_writer, trial),
        "stall a reader": stall,
    }


def test_nothing_is_lost_or_doubled_by_any_run_of_faults(sandbox):
    seed = int(os.environ.get("SEED") or random.randrange(10**6))
    rounds, draw, took = int(os.environ.get("ROUNDS") or 4), random.Random(seed), defaultdict(list)
    print(f"\nSEED={seed} ROUNDS={rounds}")
    with Trial(sandbox, seed) as trial:
        trial.wait_for_trading()
        for number in range(1, rounds + 1):
            faults = _faults(trial, draw)
            for name in draw.sample(list(faults), len(faults)):
                time.sleep(draw.uniform(0, 2))
                moment = failures.ANY_TIME if name == "stall a reader" else draw.choice(failures.MOMENTS)
                print(f"Round {number}: {name}, {moment}", end="", flush=True)
                took[name].append(faults[name](moment))
                print(f": trading after {took[name][-1]:.1f} s", flush=True)
                trial.check()
        for name, seconds in sorted(took.items()):
            print(f"{name:20} median {statistics.median(seconds):4.1f} s, longest {max(seconds):4.1f} s")
        print(", ".join(f"{count:,} {name}" for name, count in trial.figures().items()))
