"""The faults. Each touches only the sandbox's own processes, and gives the seconds until all trade again."""

import signal
import time
from contextlib import contextmanager, suppress

from tests.process import until

SERVERS = ("engine", "web", "valkey", "postgres")
# Left to chance, a fault would seldom land between a command's arrival and its answer. A lock holds it there.
ANY_TIME, BEFORE_COMMIT, IN_COMMIT = MOMENTS = ("at any time", "before a commit", "in a commit")
_LOCKS = {
    BEFORE_COMMIT: ("LOCK trading_pendingchange", "SELECT count(*) FROM trading_journalhead"),
    IN_COMMIT: ("SELECT FROM trading_journalhead WHERE market_id = 'FR' FOR UPDATE", "SELECT 1"),
}
_WAITING = "SELECT count(*) FROM pg_locks WHERE NOT granted AND pg_backend_pid() = ANY(pg_blocking_pids(pid))"
_EPOCH = "SELECT epoch FROM trading_journalhead WHERE market_id = 'FR'"


@contextmanager
def _writer_held(sandbox, moment):
    if moment == ANY_TIME:
        yield
        return
    lock, writers = _LOCKS[moment]
    database = sandbox.database()
    try:
        database.execute(f"BEGIN; {lock}")
        until(lambda: database.execute(f"SELECT ({_WAITING}) >= ({writers})").fetchone()[0])
        yield
    finally:
        database.close()


def kill(trial, names, moment):
    sandbox = trial.sandbox
    before = {name: sandbox.pid(name) for name in names}
    with _writer_held(sandbox, moment):
        for name in names:
            sandbox.kill(name)

    def is_replaced():
        with suppress(FileNotFoundError):
            return all(sandbox.pid(name) != pid for name, pid in before.items())

    return trial.wait_for_trading(after=lambda: until(is_replaced))


def kill_the_supervisor(trial, moment):
    """Its children go with it."""
    with _writer_held(trial.sandbox, moment):
        trial.sandbox.process.kill()
        trial.sandbox.process.wait()
    return trial.wait_for_trading(after=trial.sandbox.start)


def _epoch(sandbox):
    with sandbox.database() as database:
        return database.execute(_EPOCH).fetchone()[0]


def pause_the_writer(trial, moment):
    sandbox = trial.sandbox
    epoch, log = _epoch(sandbox), sandbox.data / "logs" / "engine.log"
    with sandbox.standby():
        try:
            with _writer_held(sandbox, moment):
                sandbox.kill("engine", signal.SIGSTOP)
            seconds = trial.wait_for_trading(after=lambda: until(lambda: _epoch(sandbox) > epoch))
            epoch, logged = _epoch(sandbox), len(log.read_text())
        finally:
            sandbox.kill("engine", signal.SIGCONT)
        until(lambda: "The FR lock is lost" in log.read_text()[logged:])
        trial.wait_for_trading()
    # The standby has stopped, so only the former writer can have made these trades.
    trial.wait_for_trading()
    assert _epoch(sandbox) > epoch
    return seconds


def stall_a_reader(trial, reader, *, seconds=0):
    """Gives the seconds that the reader takes to trade again."""
    sandbox, others = trial.sandbox, [dealer for dealer in trial.dealers if dealer is not reader]
    connections = [dealer.counts["connections"] for dealer in others]
    reader.is_reading = False
    try:
        last = sandbox.fill_buffers(reader.firm)
        trial.wait_for_trading(others)
        time.sleep(seconds)
        assert len(reader.events) < last
    finally:
        reader.is_reading = True
    assert [dealer.counts["connections"] for dealer in others] == connections
    return trial.wait_for_trading()
