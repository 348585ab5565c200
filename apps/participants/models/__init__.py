from apps.participants.models.arrangements import Access, Arrangements
from apps.participants.models.membership import (
    ROLE_CHOICES,
    ROLES,
    Membership,
    OfAMember,
    active_in,
    known_to,
    makers_in,
    member,
    seated_in,
)
from apps.participants.models.suspension import (
    CloseOut,
    Extent,
    Ground,
    Suspension,
    at_the_book,
    live_close_outs,
)

__all__ = [
    "ROLES",
    "ROLE_CHOICES",
    "Access",
    "Arrangements",
    "CloseOut",
    "Extent",
    "Ground",
    "Membership",
    "OfAMember",
    "Suspension",
    "active_in",
    "at_the_book",
    "known_to",
    "live_close_outs",
    "makers_in",
    "member",
    "seated_in",
]
