"""Every API error is `{"detail"}`, with `errors` by field and the `article` where those apply."""

from typing import Any

from rest_framework.exceptions import ValidationError
from rest_framework.response import Response
from rest_framework.views import exception_handler

from apps.core.errors import Refusal


def handle(error: Exception, context: dict[str, Any]) -> Response | None:
    if isinstance(error, Refusal):
        body: dict[str, Any] = {"detail": str(error)}
        if error.field:
            body["errors"] = {error.field: [error.message]}
        if error.article:
            body["article"] = error.article
        return Response(body, status=error.status)
    if isinstance(error, ValidationError) and isinstance(error.detail, dict):
        detail = " ".join(f"{name}: {' '.join(map(str, texts))}" for name, texts in error.detail.items())
        return Response({"detail": detail, "errors": error.detail}, status=400)
    return exception_handler(error, context)
