"""Who is on the other end of a WebSocket: a program with a token, or a browser with a cookie."""

from collections.abc import Mapping
from importlib import import_module
from typing import Any
from urllib.parse import urlsplit

from django.conf import settings
from django.contrib.auth import get_user
from django.http import HttpRequest, parse_cookie

from apps.accounts import two_factor
from apps.accounts.authentication import user_for
from apps.core.actors import STRANGER, Actor


def _same_origin(headers: Mapping[str, str]) -> bool:
    origin = headers.get("origin", "")
    try:
        return bool(origin) and (
            origin in settings.CSRF_TRUSTED_ORIGINS or urlsplit(origin).netloc == headers["host"]
        )
    except (KeyError, ValueError):
        return False


def actor_of_socket(scope: Mapping[str, Any]) -> Actor:
    """Reads the key or the session afresh, so a second call notices a revocation or a sign-out."""
    headers = {name.decode("latin-1"): value.decode("latin-1") for name, value in scope["headers"]}
    if "authorization" in headers:
        return getattr(user_for(headers["authorization"]), "actor", STRANGER)
    # A browser sends its cookies whichever site opens the socket.
    if not _same_origin(headers):
        return STRANGER
    request = HttpRequest()
    key = parse_cookie(headers.get("cookie", "")).get(settings.SESSION_COOKIE_NAME)
    request.session = import_module(settings.SESSION_ENGINE).SessionStore(key)
    user = get_user(request)
    return STRANGER if two_factor.is_lacking(user) else getattr(user, "actor", STRANGER)
