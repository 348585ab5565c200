"""Starts child processes, restarts those that die, and stops them in order."""

import ctypes
import os
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import dataclass
from functools import partial
from types import FrameType
from typing import Any

from apps.core.errors import Unavailable
from mtsoffice.data_dir import DataDir

POLL_SECONDS = 0.1
FIRST_DELAY = 0.25
LONGEST_DELAY = 8.0
STEADY_SECONDS = 30.0  # A child that lived this long starts its back-off afresh.
LOG_LIMIT = 10 * 1024 * 1024

_PR_SET_PDEATHSIG = 1
_prctl = ctypes.CDLL(None).prctl if sys.platform == "linux" else None


class Failed(Unavailable):
    """A child could not start, or ended badly."""


@dataclass(frozen=True)
class Program:
    name: str
    command: Sequence[str]
    environment: Mapping[str, str]
    stop_signal: signal.Signals = signal.SIGTERM
    grace_seconds: float = 3.0
    # Sent by the kernel if we are killed. Nobody is left to follow up a request, hence the default.
    orphan_signal: signal.Signals = signal.SIGKILL
    shows_progress: bool = False
    # Entered around each start. It gives further arguments for Popen.
    starting: Callable[[], AbstractContextManager[dict[str, Any]]] = lambda: nullcontext({})


class Child:
    """One program's process, with its log and its pid file."""

    _process: subprocess.Popen[bytes]

    def __init__(self, program: Program, data_dir: DataDir) -> None:
        self.program = program
        self.log = data_dir.logs / f"{program.name}.log"
        self.started_at = 0.0
        self._pid_file = data_dir.run / f"{program.name}.pid"
        self._kill_at: float | None = None
        self._cleared_up = True

    def start(self) -> None:
        program = self.program
        try:
            with program.starting() as options, self.log.open("ab") as log:
                self._process = subprocess.Popen(
                    program.command,
                    env=program.environment,
                    stdin=subprocess.DEVNULL,
                    stdout=None if program.shows_progress else log,
                    stderr=log,
                    # Out of reach of the terminal's Ctrl-C, so that we choose who stops first.
                    start_new_session=True,
                    preexec_fn=partial(_die_with, os.getpid(), program.orphan_signal),
                    **options,
                )
        except OSError as error:
            raise Failed(f"Cannot start {program.name}: {error}.") from error
        self.started_at = time.monotonic()
        self._kill_at = None
        self._cleared_up = False
        with suppress(OSError):  # A full disk is no reason to lose track of a running child.
            draft = self._pid_file.with_suffix(".new")
            draft.write_text(f"{self._process.pid}\n")
            draft.replace(self._pid_file)

    def has_ended(self) -> bool:
        return self._process.poll() is not None

    @property
    def succeeded(self) -> bool:
        return self._process.returncode == 0

    @property
    def ending(self) -> str:
        code = self._process.returncode
        return f"was killed by signal {-code}" if code < 0 else f"exited with status {code}"

    def failure(self) -> Failed:
        lines = self.log.read_text(errors="replace").strip().splitlines()
        # What a killed child last logged is not why it ended.
        last_words = f" ({lines[-1].strip()})" if lines and self._process.returncode >= 0 else ""
        return Failed(f"{self.program.name} {self.ending}{last_words}. See {self.log}.")

    def ask_to_stop(self) -> None:
        if self._kill_at is None:
            self._kill_at = time.monotonic() + self.program.grace_seconds
            self._process.send_signal(self.program.stop_signal)

    def stop(self) -> None:
        """Give it its grace period, then kill it and whatever it left in its process group."""
        if self._cleared_up:  # By now its number may be another process's.
            return
        self.ask_to_stop()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(max(0.0, (self._kill_at or 0.0) - time.monotonic()))
        with suppress(ProcessLookupError, PermissionError):  # macOS says the latter of a dead group.
            os.killpg(self._process.pid, signal.SIGKILL)
        self._process.wait()
        self._cleared_up = True
        self._pid_file.unlink(missing_ok=True)

    def trim_log(self) -> None:
        """Copied and emptied rather than renamed, because the child holds it open."""
        with suppress(OSError):
            if self.log.stat().st_size > LOG_LIMIT:
                try:
                    shutil.copyfile(self.log, self.log.with_suffix(".log.1"))
                finally:
                    os.truncate(self.log, 0)


def _die_with(parent: int, number: signal.Signals) -> None:
    """Runs in the child after any change of user, which would clear the setting."""
    if _prctl is not None:
        _prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(number))
        if os.getppid() != parent:
            os._exit(1)


class StopRequested(BaseException):
    """Like KeyboardInterrupt, it must get past any `except Exception` on its way out."""


def say(line: str) -> None:
    try:
        print(line, flush=True)
    except OSError:
        # The terminal has gone. Shutdown must go on, and the flush at exit must not fail too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


class Supervisor:
    """Use it from the main thread: Linux ties a child's life to the thread that started it."""

    def __init__(self, data_dir: DataDir) -> None:
        self._data_dir = data_dir
        self._tiers: list[list[Child]] = []
        self._delays: dict[Child, float] = {}
        self._restart_at: dict[Child, float] = {}
        self._stop_requested = False
        self._interruptible = False

    @contextmanager
    def stopping_on_signals(self) -> Iterator[None]:
        """SIGINT, SIGTERM and SIGHUP end the block quietly, at its next wait."""
        numbers = [signal.SIGINT, signal.SIGTERM]
        if signal.getsignal(signal.SIGHUP) is not signal.SIG_IGN:  # As it is under nohup.
            numbers.append(signal.SIGHUP)
        previous = {number: signal.signal(number, self._on_signal) for number in numbers}
        try:
            yield
        except StopRequested:
            say("Stopped.")
        finally:
            for number, handler in previous.items():
                signal.signal(number, handler)

    @contextmanager
    def interruptible(self) -> Iterator[None]:
        """For a slow call. Elsewhere a signal is only noted, so it cannot cut a start or a stop in half."""
        self._interruptible = True
        try:
            if self._stop_requested:
                raise StopRequested
            yield
        finally:
            self._interruptible = False

    def start(self, *programs: Program) -> list[Child]:
        """Programs started together stop together, before those started earlier."""
        tier: list[Child] = []
        self._tiers.append(tier)
        for program in programs:
            child = Child(program, self._data_dir)
            child.start()
            tier.append(child)
        return tier

    def run(self, program: Program) -> Child:
        """Run a program once, to its end, while looking after the others."""
        child = Child(program, self._data_dir)
        child.log.unlink(missing_ok=True)
        child.start()
        try:
            self.watch(child.has_ended)
        finally:
            child.stop()
        return child

    def watch(
        self,
        until: Callable[[], bool] = lambda: False,
        *,
        seconds: float = float("inf"),
        except_for: Child | None = None,
    ) -> bool:
        """Keep the children alive until the condition holds. False if time runs out first."""
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline:
            if self._stop_requested:
                raise StopRequested
            if until():
                return True
            time.sleep(POLL_SECONDS)
            for tier in self._tiers:
                for child in tier:
                    if child is not except_for:
                        self._tend(child)
        return False

    def stop(self) -> None:
        while self._tiers:
            tier = self._tiers.pop()
            for child in tier:
                child.ask_to_stop()
            for child in tier:
                child.stop()

    def _on_signal(self, number: int, frame: FrameType | None) -> None:
        self._stop_requested = True
        if self._interruptible:
            self._interruptible = False
            raise StopRequested

    def _tend(self, child: Child) -> None:
        child.trim_log()
        if child not in self._restart_at:
            if child.has_ended():
                child.stop()
                if time.monotonic() - child.started_at >= STEADY_SECONDS:
                    self._delays.pop(child, None)
                self._restart_later(child, str(child.failure()))
        elif time.monotonic() >= self._restart_at[child]:
            del self._restart_at[child]
            try:
                child.start()
            except Failed as failure:
                self._restart_later(child, str(failure))

    def _restart_later(self, child: Child, reason: str) -> None:
        delay = self._delays.get(child, FIRST_DELAY)
        self._delays[child] = min(2 * delay, LONGEST_DELAY)
        self._restart_at[child] = time.monotonic() + delay
        say(f"{reason} Restarting it in {delay:g} s.")
