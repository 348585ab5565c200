"""A real `mtsoffice demo`, driven from outside as a dealer's program would drive it."""

import json
import os
import re
import signal
import subprocess
import sys
import time
import uuid
from contextlib import closing
from http.client import HTTPConnection

from django.core.files.uploadedfile import SimpleUploadedFile
from django.test.client import BOUNDARY, MULTIPART_CONTENT, encode_multipart
from websockets.sync.client import connect

from tests.world import email_of

PATIENCE = 60


def until(check, seconds=PATIENCE):
    """The first true value of `check`. The limit only stops a broken run from hanging."""
    stop = time.monotonic() + seconds
    while not (value := check()):
        assert time.monotonic() < stop, "gave up waiting"
        time.sleep(0.1)
    return value


class Sandbox:
    def __init__(
        self,
        folder,
        *options,
        command="demo",
        program=(sys.executable, "-m", "mtsoffice"),
        env=None,
        copy_of=None,
    ):
        self.folder, self.data, self.port = folder, folder / "data", 0
        self.program, self.arguments, self.env = program, (command, *options), env or {}
        if copy_of:
            subprocess.run(["cp", "-a", copy_of, self.data], check=True)

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *error):
        self.stop()

    def start(self):
        output = self.folder / "output"
        with output.open("w") as file:
            self.process = subprocess.Popen(
                [*self.program, *self.arguments, "--data-dir", self.data, "--port", str(self.port)],
                cwd=self.folder,
                stdout=file,
                stderr=subprocess.STDOUT,
                env={**os.environ, **self.env},
            )

        def ready():
            assert self.process.poll() is None, output.read_text()
            return re.search(r"Ready: (http://127\.0\.0\.1:(\d+))/", output.read_text())

        try:
            address = until(ready, 180)
        except BaseException:
            self.stop()
            raise
        self.url, self.port = address[1], int(address[2])
        if (self.data / "access.json").exists():
            self.users = json.loads((self.data / "access.json").read_text())["users"]

    def stop(self):
        self.process.send_signal(signal.SIGINT)
        return self.process.wait(30)

    def run(self, *arguments):
        command = [*self.program, *arguments, "--data-dir", self.data]
        return subprocess.run(command, capture_output=True, text=True, timeout=120, cwd=self.folder)

    def pid(self, name):
        return int((self.data / "run" / f"{name}.pid").read_text())

    def kill(self, name):
        """Ends one of this sandbox's own children, which its supervisor then starts again."""
        os.kill(self.pid(name), signal.SIGKILL)

    def headers(self, who):
        token = next(user["token"] for user in self.users if user["username"] == email_of(who))
        return {"Authorization": f"Bearer {token}"}

    def request(self, path, body=None, headers=None):
        with closing(HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE)) as http:
            sent = {"Content-Type": "application/json", **(headers or {})}
            http.request(
                "GET" if body is None else "POST", path, None if body is None else json.dumps(body), sent
            )
            response = http.getresponse()
            content = response.read()
        return response.status, json.loads(content) if "json" in response.headers.get(
            "Content-Type", ""
        ) else content

    def api(self, who, path, body=None):
        status, answer = self.request(f"/api/v1/{path}", body, self.headers(who))
        assert status in (200, 201), answer
        return answer

    def upload(self, who, path, file, **fields):
        body = encode_multipart(
            BOUNDARY, {**fields, "file": SimpleUploadedFile(file.name, file.read_bytes())}
        )
        with closing(HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE)) as http:
            http.request(
                "POST", f"/api/v1/{path}", body, {"Content-Type": MULTIPART_CONTENT, **self.headers(who)}
            )
            response = http.getresponse()
            answer = json.loads(response.read())
        assert response.status == 201, answer
        return answer

    def send(self, who, *commands):
        return self.api(who, "markets/FR/commands/", [{"id": uuid.uuid4().hex, **one} for one in commands])

    def book(self, who, isin):
        return self.api(who, f"markets/FR/books/?isin={isin}")["results"][0]

    def advance(self, seconds):
        self.api("operations", "sandbox/clock/", {"advance_seconds": seconds})

    def is_healthy(self):
        try:
            return self.request("/healthz")[0] == 200
        except OSError:
            return False

    def socket(self, who=None, query="", headers=None):
        address = f"ws://127.0.0.1:{self.port}/ws/v1/markets/FR/{query}"
        return Socket(connect(address, additional_headers=self.headers(who) if who else headers, proxy=None))


class Socket:
    def __init__(self, connection):
        self.connection, self.waiting = connection, []

    def __enter__(self):
        self.connection = self.connection.__enter__()
        return self

    def __exit__(self, *error):
        self.connection.close()

    def send(self, message):
        self.connection.send(message if isinstance(message, str) else json.dumps(message))

    def take(self, count=1):
        while len(self.waiting) < count:
            self.waiting += json.loads(self.connection.recv(PATIENCE))
        taken, self.waiting = self.waiting[:count], self.waiting[count:]
        return taken

    def first(self, wanted):
        return until(lambda: next(filter(wanted, self.take(max(len(self.waiting), 1))), None))
