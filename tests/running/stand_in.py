"""The real `demo` and `serve`, with small stand-ins for the commands that they start."""

import json
import os
import signal
import subprocess
import sys
import time
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

FAILING = os.environ.get("STAND_IN_FAILING")


class Health(BaseHTTPRequestHandler):
    def do_GET(self):
        self.send_response(503 if FAILING else 200)
        self.end_headers()
        self.wfile.write(json.dumps({"ok": not FAILING, "failing": [FAILING] if FAILING else []}).encode())


def launcher():
    from mtsoffice import cli, launch

    launch.MTSOFFICE = (sys.executable, "-P", __file__)
    if FAILING:
        launch.HEALTHY_WITHIN_SECONDS = 3
    cli.main()


def child(name, arguments):
    folder = Path(os.environ["MTSOFFICE_DATA_DIR"])
    record = {"arguments": arguments, "pid": os.getpid()}
    record |= {key: os.environ[key] for key in ("DATABASE_URL", "REDIS_URL", "MTSOFFICE_URL")}

    def on_stop(number, frame):
        servers = [server for server in ("postgres", "valkey") if (folder / f"run/{server}.pid").exists()]
        print(f"stopped by {signal.Signals(number).name} before {servers}")
        sys.exit(0)

    signal.signal(signal.SIGTERM, on_stop)
    signal.signal(signal.SIGINT, on_stop)
    if name == "worker":
        record["grandchild"] = subprocess.Popen(["sleep", "60"]).pid
    draft = folder / f"{name}.new"
    draft.write_text(json.dumps(record))
    draft.replace(folder / f"{name}.json")

    if name == "web":
        HTTPServer((arguments[1], int(arguments[3])), Health).serve_forever()
    if name == "prepare":
        print("Preparing")
        if os.environ.get("STAND_IN_PREPARE") == "fails":
            sys.exit("This database is not a sandbox.")
        if os.environ.get("STAND_IN_PREPARE") != "hangs":
            return
    time.sleep(60)


if __name__ == "__main__":
    if sys.argv[1] in ("demo", "serve"):
        launcher()
    else:
        child(sys.argv[1], sys.argv[2:])
