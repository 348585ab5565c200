"""Seconds from launching `mtsoffice demo` to its Ready line, on a new folder and again on the same one."""

import signal
import statistics
import subprocess
import sys
import tempfile
import time

RUNS = 3


def seconds_to_ready(folder):
    command = [sys.executable, "-m", "mtsoffice", "demo", "--data-dir", folder, "--port", "0"]
    began = time.monotonic()
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as demo:
        if not any("Ready:" in line for line in demo.stdout):
            sys.exit("The demo did not start.")
        taken = time.monotonic() - began
        demo.send_signal(signal.SIGINT)
        demo.communicate()
    return taken


def main():
    runs = []
    for _ in range(RUNS):
        with tempfile.TemporaryDirectory() as folder:
            runs.append((seconds_to_ready(folder), seconds_to_ready(folder)))
    for name, times in zip(("First start", "Restart"), zip(*runs, strict=True), strict=True):
        print(f"{name}: median {statistics.median(times):.1f} s, slowest {max(times):.1f} s, of {RUNS} runs")


if __name__ == "__main__":
    main()
