from django.db import DatabaseError
from django.http import HttpRequest, JsonResponse
from django.views.decorators.http import require_safe
from redis import RedisError

from apps.core import bus
from apps.markets.models import with_books


def _failing() -> list[str]:
    failing, markets = [], []
    try:
        markets = [market.code for market in with_books()]
    except DatabaseError:
        failing.append("database")
    try:
        if not all(bus.is_alive(f"engine:{code}") for code in markets):
            failing.append("engine")
        failing += [name for name in ("worker", "beat") if not bus.is_alive(name)]
    except RedisError:
        failing.append("redis")
    return failing


@require_safe
def check(request: HttpRequest) -> JsonResponse:
    failing = _failing()
    return JsonResponse({"ok": not failing, "failing": failing}, status=503 if failing else 200)
