from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework.request import Request
from rest_framework.views import APIView

from apps.core.errors import NotFound


@extend_schema(exclude=True)
class NoSuchRoute(APIView):
    """Answers as the API does: 401 without a token, and otherwise a 404 in JSON."""

    def initial(self, request: Request, *args: Any, **kwargs: Any) -> None:
        super().initial(request, *args, **kwargs)
        raise NotFound("There is no such route. Routes end with a slash, and /api/v1/docs/ lists them.")
