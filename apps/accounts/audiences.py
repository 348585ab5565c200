"""Who receives a notice."""

from collections.abc import Collection

from django.db.models import QuerySet

from apps.accounts.models import Organisation, User
from apps.core.actors import EVERY_MARKET, Role


def holders(roles: Collection[Role], market: str) -> QuerySet[User]:
    granted = User.objects.filter(grants__role__in=roles, grants__market__in=[market, EVERY_MARKET])
    return granted.filter(is_active=True).distinct().order_by("pk")


def _without_former_members(users: QuerySet[User], market: str) -> QuerySet[User]:
    """They keep their roles, for their trades and cases, and hear no more of the market."""
    gone = Organisation.objects.filter(memberships__market=market, memberships__ended_at__isnull=False)
    return users.exclude(organisation__in=gone)


def participants(market: str) -> QuerySet[User]:
    return _without_former_members(holders({Role.TRADER, Role.FIRM_COMPLIANCE}, market), market)


def concerned(market: str) -> QuerySet[User]:
    """Participants and outside bodies, who hear of a change to the market itself."""
    roles = {Role.TRADER, Role.FIRM_COMPLIANCE, Role.SECRETARIAT, Role.DMO, Role.AUTHORITY}
    return _without_former_members(holders(roles, market), market)


def at_firm(firm_id: int, roles: Collection[Role], market: str) -> QuerySet[User]:
    return holders(roles, market).filter(organisation_id=firm_id)
