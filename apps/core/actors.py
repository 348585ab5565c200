"""Who is acting, and in which roles."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from django.db.models import TextChoices
from django.utils.translation import gettext_lazy as _


class Role(TextChoices):
    OPERATIONS = "operations", _("Operations")
    COMPLIANCE = "compliance", _("Compliance")
    MANAGEMENT = "management", _("Management")
    APPEALS_BOARD = "appeals_board", _("Appeals Board")
    ADMINISTRATOR = "administrator", _("Administrator")
    TRADER = "trader", _("Trader")
    FIRM_COMPLIANCE = "firm_compliance", _("Firm compliance")
    APPLICANT = "applicant", _("Applicant")
    SECRETARIAT = "secretariat", _("SVT Secretariat")
    DMO = "dmo", _("Debt management office")
    AUTHORITY = "authority", _("Authority")
    AUDITOR = "auditor", _("Auditor")


STAFF = frozenset({Role.OPERATIONS, Role.COMPLIANCE, Role.MANAGEMENT, Role.APPEALS_BOARD, Role.ADMINISTRATOR})
FIRM = frozenset({Role.TRADER, Role.FIRM_COMPLIANCE, Role.APPLICANT})
# They read everything that staff read, in their own markets.
OVERSIGHT = frozenset({Role.MANAGEMENT, Role.AUTHORITY, Role.AUDITOR})
EVERY_MARKET = "*"


@dataclass(frozen=True, kw_only=True)
class Actor:
    name: str
    user_id: int | None = None
    organisation_id: int | None = None
    organisation: str = ""
    issuer: str = ""
    grants: Mapping[Role, frozenset[str]] = field(default_factory=dict)
    # Acting through an API key that has fewer rights than its user.
    is_narrowed: bool = False
    is_read_only: bool = False

    def has(self, roles: Collection[Role], market: str | None = None) -> bool:
        """Whether one of the roles is held in that market or, with none named, in any."""
        return any(
            role in roles and (market is None or market in markets or EVERY_MARKET in markets)
            for role, markets in self.grants.items()
        )

    @property
    def is_staff(self) -> bool:
        return self.has(STAFF)

    @property
    def is_firm(self) -> bool:
        return self.has(FIRM)

    @property
    def oversees(self) -> bool:
        """Sees names and internal entries on the records that it may read."""
        return self.has(STAFF | OVERSIGHT)


SYSTEM = Actor(name="System")
STRANGER = Actor(name="")


def actor_of(request: object) -> Actor:
    return getattr(getattr(request, "user", None), "actor", STRANGER)
