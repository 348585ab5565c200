from collections.abc import Callable

from django.http import HttpRequest, HttpResponse
from django.utils import timezone

from apps.core.actors import Role, actor_of
from apps.markets import hours
from apps.markets.models import Market

View = Callable[[HttpRequest], HttpResponse]


def for_one_market(respond: View) -> View:
    """Middleware. A firm's user who has one market reads its pages in that market's time."""

    def in_local_time(request: HttpRequest) -> HttpResponse:
        grants = {} if request.path.startswith("/api/") else actor_of(request).grants
        codes = {code for role in (Role.TRADER, Role.FIRM_COMPLIANCE) for code in grants.get(role, ())}
        market = Market.objects.filter(pk__in=codes).first() if len(codes) == 1 else None
        with timezone.override(hours.zone(market.rules.hours) if market else None):
            return respond(request)

    return in_local_time
