"""A POST repeated with the same Idempotency-Key gets the first answer, and does nothing again."""

import hashlib
import json
from collections.abc import Callable
from datetime import timedelta

from django.core.files.uploadedfile import UploadedFile
from django.http import QueryDict
from django.utils import timezone
from drf_spectacular.utils import OpenApiParameter
from rest_framework.renderers import JSONRenderer
from rest_framework.request import Request
from rest_framework.response import Response

from apps.core import audit, locks
from apps.core.errors import Invalid, WrongState
from apps.core.models import StoredReply

KEPT_FOR = timedelta(days=7)
HEADER = OpenApiParameter(
    "Idempotency-Key",
    location=OpenApiParameter.HEADER,
    description="Up to 255 characters. For 7 days, a repeat gets the first answer and does nothing again.",
)
_SHOWN_ONCE = "token"


def _as_text(value: object) -> str:
    if isinstance(value, UploadedFile):
        digest = hashlib.sha256(value.read()).hexdigest()
        value.seek(0)
        return f"{value.name} {digest}"
    return str(value)


def _fingerprint(request: Request) -> str:
    data = dict(request.data.lists()) if isinstance(request.data, QueryDict) else request.data
    try:
        content = json.dumps([request.path, data], sort_keys=True, default=_as_text)
    except RecursionError:
        raise Invalid("The JSON is nested too deeply.") from None
    return hashlib.sha256(content.encode()).hexdigest()


def once(request: Request, perform: Callable[[], Response], *, commits_itself: bool = False) -> Response:
    """`commits_itself` is for work that is safe to repeat, and must not hold its locks to the end."""
    key = request.headers.get(HEADER.name)
    if not key:
        return perform()
    if len(key) > 255 or not key.isprintable():
        raise Invalid("An Idempotency-Key is at most 255 printable characters.")
    fingerprint, user_id = _fingerprint(request), request.user.pk
    assert user_id is not None
    is_new = commits_itself and not StoredReply.objects.filter(user_id=user_id, key=key).exists()
    performed = perform() if is_new else None
    # The reply commits with the action. A refusal rolls both back, and leaves the key unused.
    with audit.audited():
        locks.hold(f"reply {user_id} {key}")
        stored = StoredReply.objects.filter(user_id=user_id, key=key).first()
        if stored is not None:
            if stored.fingerprint != fingerprint:
                raise WrongState("This Idempotency-Key was already used for a different request.")
            return Response(json.loads(stored.body), stored.status, headers={"Idempotent-Replay": "true"})
        response = performed or perform()
        body = response.data
        if isinstance(body, dict) and _SHOWN_ONCE in body:
            body = {**body, _SHOWN_ONCE: None}
        StoredReply.objects.create(
            user_id=user_id,
            key=key,
            fingerprint=fingerprint,
            status=response.status_code,
            body=JSONRenderer().render(body).decode(),
        )
        return response


def forget_old() -> None:
    StoredReply.objects.filter(stored_at__lt=timezone.now() - KEPT_FOR).delete()
