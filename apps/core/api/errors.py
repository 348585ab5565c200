"""Every API error is `{"detail"}`, with `errors` by field and the `article` where those apply."""

import logging
from typing import Any

from django.db import OperationalError
from rest_framework.exceptions import ValidationError
from rest_framework.response import Response
from rest_framework.views import exception_handler

from apps.core.errors import Refusal, Unavailable

log = logging.getLogger(__name__)
_DATABASE_DOWN = "The database did not answer. Send it again with the same Idempotency-Key or command id."


def in_a_line(errors: Any) -> str:
    return " ".join(f"{name}: {' '.join(map(str, texts))}" for name, texts in errors.items())


def handle(error: Exception, context: dict[str, Any]) -> Response | None:
    if isinstance(error, OperationalError):
        log.error("A request found the database down.", exc_info=error)
        error = Unavailable(_DATABASE_DOWN)
    if isinstance(error, Refusal):
        body: dict[str, Any] = {"detail": str(error)}
        if error.field:
            body["errors"] = {error.field: [error.message]}
        if error.article:
            body["article"] = error.article
        return Response(body, status=error.status)
    if isinstance(error, ValidationError) and isinstance(error.detail, dict):
        return Response({"detail": in_a_line(error.detail), "errors": error.detail}, status=400)
    return exception_handler(error, context)
