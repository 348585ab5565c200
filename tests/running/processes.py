import json
import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

from mtsoffice.data_dir import DataDir

STAND_IN = Path(__file__).with_name("stand_in.py")


def eventually(condition):
    deadline = time.monotonic() + 30
    while not (result := condition()):
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(0.02)
    return result


def is_alive(pid):
    """A zombie counts as dead: in a container, nothing may ever collect it."""
    if os.path.isdir("/proc/self"):
        try:
            return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] not in "ZX"
        except OSError:
            return False
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True).stdout
    return state.strip()[:1] not in ("", "Z")


def pids(data_dir):
    try:
        return {file.stem: int(file.read_text()) for file in data_dir.run.glob("*.pid")}
    except FileNotFoundError:
        return pids(data_dir)


class Launched:
    """One run of `demo` or `serve`, leading its own process group as it would in a terminal."""

    def __init__(self, arguments, *, folder, output, environment):
        self.data_dir = DataDir(folder)
        self._output = output
        ours = ("DATABASE_URL", "REDIS_URL", "MTSOFFICE_URL")
        inherited = {key: value for key, value in os.environ.items() if key not in ours}
        with output.open("wb") as file:
            self.process = subprocess.Popen(
                [sys.executable, "-P", STAND_IN, *arguments, "--data-dir", folder],
                env=inherited | environment,
                stdout=file,
                stderr=file,
                start_new_session=True,
                preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL),
            )

    @property
    def output(self):
        return self._output.read_text()

    def wait_for(self, text):
        eventually(lambda: text in self.output or self.process.poll() is not None)
        assert text in self.output

    def ready(self):
        self.wait_for("Ctrl-C")
        return re.search(r"Ready: http://127\.0\.0\.1:(\d+)/", self.output)[1]

    def seen_by(self, name):
        file = self.data_dir.path / f"{name}.json"
        eventually(file.exists)
        return json.loads(file.read_text())

    def exit_status(self):
        return self.process.wait(30)
