"""Refuses an oversized request early. Under ASGI, Django stores a whole body before any view sees it."""

import json
from typing import Any

from apps.core.documents import MAX_MEGABYTES
from apps.imports.uploads import MAX_XML_MEGABYTES

_IMPORTS = ("/api/v1/imports/", "/staff/imports/new/")
# So that a file just over its limit gets the form's own message.
_MARGIN_MEGABYTES = 5


class _TooLarge(Exception):
    pass


class BodyLimit:
    def __init__(self, application: Any) -> None:
        self.application = application

    async def __call__(self, scope: Any, receive: Any, send: Any) -> None:
        received = 0
        megabytes = MAX_XML_MEGABYTES if scope.get("path") in _IMPORTS else MAX_MEGABYTES
        max_bytes = (megabytes + _MARGIN_MEGABYTES) * 2**20

        async def counted() -> Any:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            if received > max_bytes:
                raise _TooLarge
            return message

        try:
            if int(dict(scope["headers"]).get(b"content-length", 0)) > max_bytes:
                raise _TooLarge
            await self.application(scope, counted, send)
        except _TooLarge:
            for_program = scope["path"].startswith("/api/")
            kind = b"application/json" if for_program else b"text/plain; charset=utf-8"
            message = f"The request is too large. A file can be at most {megabytes} MB."
            body = json.dumps({"detail": message}) if for_program else message
            await send({"type": "http.response.start", "status": 413, "headers": [(b"content-type", kind)]})
            await send({"type": "http.response.body", "body": body.encode()})
