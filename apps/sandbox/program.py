"""Simulated firms use the public API with their own tokens, as any firm's program would."""

import json
import logging
import random
import threading
import time
import uuid
from contextlib import closing
from http.client import HTTPConnection, HTTPException
from typing import Any

from django.contrib.auth import SESSION_KEY
from django.contrib.sessions.models import Session
from django.db import DatabaseError, connection
from django.utils import timezone

from apps.accounts.models import User

log = logging.getLogger(__name__)
_STEP_SECONDS = 0.5
_MOST_LISTED = 200


def _manned_desks() -> set[str]:
    """A firm whose trader is signed in is left to that person."""
    sessions = Session.objects.filter(expire_date__gt=timezone.now())
    ids = [user for session in sessions if (user := session.get_decoded().get(SESSION_KEY))]
    return set(
        User.objects.filter(pk__in=ids, grants__role="trader").values_list("organisation__code", flat=True)
    )


class Program:
    look_seconds: float = 2

    def __init__(self, port: int, users: list[dict[str, Any]]) -> None:
        self.port = port
        self.tokens = {user["firm"]: user["token"] for user in users if user["role"] == "trader"}
        # One look as staff finds every open request, where each dealer would have to ask for its own.
        self.staff_token = next(user["token"] for user in users if user["role"] == "operations")
        self.chance = random.Random()
        self.free: set[str] = set()

    def _call(self, token: str, path: str, body: object = None) -> Any:
        with closing(HTTPConnection("127.0.0.1", self.port, timeout=15)) as http:
            headers = {"Authorization": f"Bearer {token}", "Content-Type": "application/json"}
            method, payload = ("GET", None) if body is None else ("POST", json.dumps(body))
            http.request(method, f"/api/v1/{path}", payload, headers)
            response = http.getresponse()
            answer = response.read()
        if response.status >= 400:
            raise HTTPException(f"{path} answered {response.status}: {answer[:200]!r}")
        return json.loads(answer)

    def _list(self, collection: str, query: str) -> list[Any]:
        return self._call(self.staff_token, f"{collection}/?{query}&limit={_MOST_LISTED}")["results"]

    def _send(self, market: str, firm: str, commands: list[dict[str, Any]]) -> None:
        numbered = [{"id": uuid.uuid4().hex, **command} for command in commands]
        self._call(self.tokens[firm], f"markets/{market}/commands/", numbered)

    def look(self) -> None:
        raise NotImplementedError

    def step(self) -> None:
        raise NotImplementedError

    def run(self, stop: threading.Event) -> None:
        looked_at = 0.0
        while not stop.is_set():
            try:
                if time.monotonic() - looked_at > self.look_seconds:
                    looked_at, self.free = time.monotonic(), self.tokens.keys() - _manned_desks()
                    self.look()
                self.step()
            except (OSError, HTTPException, DatabaseError) as error:
                log.warning("The simulated firms will try again: %s", error)
                connection.close()
            stop.wait(_STEP_SECONDS)
