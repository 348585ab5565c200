"""Who hears of what happens to a member."""

from collections.abc import Iterable
from typing import Any

from apps.accounts import audiences
from apps.accounts.models import User
from apps.core.actors import Role
from apps.core.models import Record
from apps.core.notices import Letter
from apps.markets.rulebook import Rule
from apps.participants.models import Membership

_ROLES = {
    "management": Role.MANAGEMENT,
    "secretariat": Role.SECRETARIAT,
    "debt office": Role.DMO,
    "authority": Role.AUTHORITY,
}


def officers(record: Any) -> list[User]:
    return list(audiences.at_firm(record.firm_id, {Role.FIRM_COMPLIANCE}, record.market_id))


def compliance(record: Any) -> list[User]:
    return list(audiences.holders({Role.COMPLIANCE}, record.market_id))


def management(record: Any) -> list[User]:
    return list(audiences.holders({Role.MANAGEMENT}, record.market_id))


def operations(record: Any) -> list[User]:
    return list(audiences.holders({Role.OPERATIONS}, record.market_id))


def desks(record: Any) -> list[User]:
    return list(audiences.holders({Role.OPERATIONS, Role.COMPLIANCE}, record.market_id))


def dealers(record: Any) -> list[User]:
    return list(audiences.at_firm(record.firm_id, {Role.TRADER, Role.FIRM_COMPLIANCE}, record.market_id))


def named_by(rule: Rule[Any], record: Any, *, participants: bool = True) -> list[User]:
    """Those whom the article names, apart from the firm itself."""
    found = list(audiences.holders({_ROLES[name] for name in rule.value if name in _ROLES}, record.market_id))
    if participants and "participants" in rule.value:
        found += audiences.participants(record.market_id).exclude(organisation=record.firm_id)
    return found


def tell(letter: Letter, record: Any, to: Iterable[User], **fields: object) -> None:
    letter.send(
        about=record, to=to, **{"firm": record.firm, "market": record.market, "record": record} | fields
    )


def tell_formally(
    letter: Letter, record: Record, membership: Membership, to: Iterable[User] = (), **fields: object
) -> None:
    """The firm's compliance officers and permanent representative, and any others."""
    tell(letter, record, [*officers(membership), *to], copy_to=membership.addresses, **fields)
