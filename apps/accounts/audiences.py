"""Who receives a notice."""

from collections.abc import Collection

from django.db.models import QuerySet

from apps.accounts.models import User
from apps.core.actors import EVERY_MARKET, Role


def holders(roles: Collection[Role], market: str) -> QuerySet[User]:
    granted = User.objects.filter(grants__role__in=roles, grants__market__in=[market, EVERY_MARKET])
    return granted.filter(is_active=True).distinct().order_by("pk")


def participants(market: str) -> QuerySet[User]:
    return holders({Role.TRADER, Role.FIRM_COMPLIANCE}, market)


def concerned(market: str) -> QuerySet[User]:
    """Participants and outside bodies, who hear of a change to the market itself."""
    return holders({Role.TRADER, Role.FIRM_COMPLIANCE, Role.SECRETARIAT, Role.DMO, Role.AUTHORITY}, market)


def at_firm(firm_id: int, roles: Collection[Role], market: str) -> QuerySet[User]:
    return holders(roles, market).filter(organisation_id=firm_id)
