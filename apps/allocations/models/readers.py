from django.db.models import Q

from apps.core.actors import OVERSIGHT, Actor, Role
from apps.core.scoping import Reach, grant, own

DEALERS = frozenset({Role.TRADER, Role.FIRM_COMPLIANCE})
# They follow every maker of their markets.
MONITORS = frozenset({Role.COMPLIANCE, Role.OPERATIONS, Role.SECRETARIAT, *OVERSIGHT})


def issuers(actor: Actor) -> Q:
    """A debt office reads what concerns its own issuer's bonds."""
    return Q(issuers__contains=[actor.issuer])


def readers_of_a_maker() -> dict[Role, Reach]:
    return grant(MONITORS) | grant(DEALERS, own("firm")) | grant({Role.DMO}, issuers)
