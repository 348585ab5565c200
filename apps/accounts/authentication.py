import hashlib

from django.utils import timezone
from drf_spectacular.extensions import OpenApiAuthenticationExtension
from rest_framework.authentication import BaseAuthentication
from rest_framework.exceptions import AuthenticationFailed
from rest_framework.permissions import SAFE_METHODS
from rest_framework.request import Request

from apps.accounts.models import ApiKey, User
from apps.core.errors import Forbidden


def digest_of(token: str) -> str:
    # A token holds 256 random bits, so a fast hash is enough.
    return hashlib.sha256(token.encode()).hexdigest()


def user_for(authorization: str) -> User | None:
    """The user behind an Authorization header, if its key is live."""
    scheme, _, token = authorization.strip().partition(" ")
    if scheme.lower() != "bearer":
        return None
    key = (
        ApiKey.objects.select_related("user__organisation")
        .filter(
            digest=digest_of(token.strip()),
            state=ApiKey.State.ACTIVE,
            expires_at__gt=timezone.now(),
            user__is_active=True,
        )
        .first()
    )
    if key is None:
        return None
    key.user.actor = key.actor
    return key.user


class BearerAuthentication(BaseAuthentication):
    def authenticate(self, request: Request) -> tuple[User, None] | None:
        header = request.headers.get("Authorization")
        if not header:
            return None
        user = user_for(header)
        if user is None:
            raise AuthenticationFailed("Send `Bearer` and a token that has not expired or been revoked.")
        if user.actor.is_read_only and request.method not in SAFE_METHODS:
            raise Forbidden("This key can only read.")
        return user, None

    def authenticate_header(self, request: Request) -> str:
        return "Bearer"


class BearerScheme(OpenApiAuthenticationExtension):
    target_class = BearerAuthentication
    name = "bearer"

    def get_security_definition(self, auto_schema: object) -> dict[str, str]:
        return {"type": "http", "scheme": "bearer"}
