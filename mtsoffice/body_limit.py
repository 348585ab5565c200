"""Refuses an oversized request early. Under ASGI, Django stores a whole body before any view sees it."""

import json
from typing import Any

from apps.core.documents import MAX_MEGABYTES

# Above the limit on a file, so that one just over it gets the form's own message.
MAX_BYTES = (MAX_MEGABYTES + 5) * 2**20
_MESSAGE = f"The request is too large. A file can be at most {MAX_MEGABYTES} MB."


class _TooLarge(Exception):
    pass


class BodyLimit:
    def __init__(self, application: Any) -> None:
        self.application = application

    async def __call__(self, scope: Any, receive: Any, send: Any) -> None:
        received = 0

        async def counted() -> Any:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            if received > MAX_BYTES:
                raise _TooLarge
            return message

        try:
            if int(dict(scope["headers"]).get(b"content-length", 0)) > MAX_BYTES:
                raise _TooLarge
            await self.application(scope, counted, send)
        except _TooLarge:
            for_program = scope["path"].startswith("/api/")
            kind = b"application/json" if for_program else b"text/plain; charset=utf-8"
            body = json.dumps({"detail": _MESSAGE}) if for_program else _MESSAGE
            await send({"type": "http.response.start", "status": 413, "headers": [(b"content-type", kind)]})
            await send({"type": "http.response.body", "body": body.encode()})
