"""A real `mtsoffice demo`, driven from outside as a dealer's program would drive it."""

import json
import os
import re
import signal
import socket
import subprocess
import sys
import time
import uuid
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from pathlib import Path

import psycopg
import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test.client import BOUNDARY, MULTIPART_CONTENT, encode_multipart
from websockets.sync.client import connect

from mtsoffice.data_dir import DataDir
from tests.world import email_of

PATIENCE = 60
CHECKOUT = Path(__file__).resolve().parents[1]


def until(check, seconds=PATIENCE):
    """The first true value of `check`. The limit only stops a broken run from hanging."""
    stop = time.monotonic() + seconds
    while not (value := check()):
        assert time.monotonic() < stop, "gave up waiting"
        time.sleep(0.1)
    return value


def rarely(*values):
    """Parameters that only `make test-long` tries."""
    return [pytest.param(value, marks=pytest.mark.long) for value in values]


class Sandbox:
    def __init__(
        self,
        folder,
        *options,
        command="demo",
        program=None,
        env=None,
        copy_of=None,
    ):
        self.folder, self.data, self.port = folder, folder / "data", 0
        self.program, self.arguments = program or (sys.executable, "-m", "mtsoffice"), (command, *options)
        # This checkout's code, even in an environment that was installed from another.
        self.env = {**os.environ, **({} if program else {"PYTHONPATH": str(CHECKOUT)}), **(env or {})}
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
                env=self.env,
            )

        def ready():
            assert self.process.poll() is None, output.read_text()
            return re.search(r"Ready: (http://127\.0\.0\.1:(\d+))/", output.read_text())

        try:
            address = until(ready, 180)
        except BaseException:
            self.stop()
            raise
        self.attach(int(address[2]))

    def attach(self, port):
        self.url, self.port = f"http://127.0.0.1:{port}", port
        if (self.data / "access.json").exists():
            self.users = json.loads((self.data / "access.json").read_text())["users"]

    def stop(self):
        self.process.send_signal(signal.SIGINT)
        return self.process.wait(30)

    def run(self, *arguments):
        command = [*self.program, *arguments, "--data-dir", self.data]
        return subprocess.run(
            command, capture_output=True, text=True, timeout=120, cwd=self.folder, env=self.env
        )

    def pid(self, name):
        return int((self.data / "run" / f"{name}.pid").read_text())

    def kill(self, name, number=signal.SIGKILL):
        """Signals one of this sandbox's own children. If that ends it, its supervisor starts it again."""
        os.kill(self.pid(name), number)

    @contextmanager
    def standby(self):
        """A second engine for FR."""
        env = {**self.env, "MTSOFFICE_DATA_DIR": str(self.data)}
        with (self.folder / "standby.log").open("a") as log:
            command = [*self.program, "engine", "--market", "FR"]
            process = subprocess.Popen(command, cwd=self.folder, env=env, stdout=log, stderr=log)
        try:
            yield
            process.terminate()
            assert process.wait(PATIENCE) == 0
        finally:
            process.kill()
            process.wait()

    def database(self):
        return psycopg.connect(DataDir(self.data).database_url, autocommit=True)

    def headers(self, who):
        token = next(user["token"] for user in self.users if user["username"] == email_of(who))
        return {"Authorization": f"Bearer {token}"}

    def request(self, path, body=None, headers=None):
        with closing(HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE)) as http:
            sent = {"Content-Type": "application/json", **(headers or {})}
            content = body if body is None or isinstance(body, bytes) else json.dumps(body)
            http.request("GET" if body is None else "POST", path, content, sent)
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

    def fill_buffers(self, who):
        """Gives the firm 6 MB of events, which overfills a narrow socket. Returns its last number."""
        for _ in range(30):
            rejections = self.send(who, *[{"id": "x" * 64}] * 1_000)
        return max(event.get("seq", 0) for event in rejections)

    def book(self, who, isin):
        return self.api(who, f"markets/FR/books/?isin={isin}")["results"][0]

    def advance(self, seconds):
        self.api("operations", "sandbox/clock/", {"advance_seconds": seconds})

    def is_healthy(self):
        try:
            return self.request("/healthz")[0] == 200
        except OSError:
            return False

    def socket(self, who=None, query="", headers=None, *, narrow=False, market="FR"):
        """A narrow one has a small buffer, so that the server soon feels it if nobody reads."""
        address = f"ws://127.0.0.1:{self.port}/ws/v1/markets/{market}/{query}"
        options = {"additional_headers": self.headers(who) if who else headers, "open_timeout": PATIENCE}
        if narrow:
            line = socket.create_connection(("127.0.0.1", self.port))
            line.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2**17)
            options |= {"sock": line, "max_queue": 4, "close_timeout": 1}
        return Socket(connect(address, proxy=None, ping_interval=None, max_size=None, **options))


class Socket:
    def __init__(self, connection):
        self.connection, self.waiting = connection, []

    def __enter__(self):
        self.connection = self.connection.__enter__()
        return self

    def __exit__(self, *error):
        self.connection.close()

    def send(self, message):
        self.connection.send(message if isinstance(message, str | bytes) else json.dumps(message))

    def take(self, count=1):
        while len(self.waiting) < count:
            self.waiting += json.loads(self.connection.recv(PATIENCE))
        taken, self.waiting = self.waiting[:count], self.waiting[count:]
        return taken

    def first(self, wanted):
        return until(lambda: next(filter(wanted, self.take(max(len(self.waiting), 1))), None))
