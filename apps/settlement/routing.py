"""Where each side of a trade is sent: the CCP, or else the firm's agent or depository (FR 5.9, EBM 5.1)."""

from typing import NamedTuple

from django.utils.translation import gettext as _

from apps.accounts.models import Organisation
from apps.participants.models import Access, Arrangements, Membership
from apps.settlement.models import Institution, Route, plainly
from apps.trading.models import Trade


class Way(NamedTuple):
    firm: Organisation
    route: Route
    institution: Institution | None
    # Where the securities are kept, which an agent is told too.
    depository: Institution | None
    account: str
    # The CCP's member that clears for the firm, if that is not the firm itself.
    clearer: str
    # Why nothing can be sent yet.
    lacks: str


class Router:
    """Reads the institutions and the firms' standing instructions once."""

    def __init__(self, market: str) -> None:
        self.market, self.institutions = market, list(Institution.objects.all())
        self._ways: dict[tuple[int, bool, bool], Way] = {}

    def _find(self, kind: Route, name: str) -> Institution | None:
        if not name:
            return next(
                (one for one in self.institutions if one.kind == kind and self.market in one.usual_for), None
            )
        return next(
            (one for one in self.institutions if one.kind == kind and plainly(name) in one.spellings), None
        )

    def _way(self, firm: int, ccp: bool, needs_attorney: bool) -> Way:
        member = Membership.objects.select_related("firm", "arrangements").get(market=self.market, firm=firm)
        held = Arrangements.of(member)
        if ccp:
            route, name = Route.CCP, held.clearing_house
        elif held.depository_access == Access.INDIRECT:
            route, name = Route.AGENT, held.depository_agent
        else:
            route, name = Route.DEPOSITORY, held.depository
        institution, account, lacks = self._find(route, name), next(iter(held.accounts), ""), ""
        if institution is None:
            wording = (
                _("No {kind} is registered as {name}.")
                if name
                else _("{firm} names no {kind}, and the market has no usual one.")
            )
            lacks = wording.format(kind=route.label.lower(), name=name, firm=member.firm.code)
        elif not (ccp or account):
            lacks = _("{} has given no settlement account.").format(member.firm.code)
        elif not ccp and needs_attorney and not held.attorney_signed_on:
            lacks = _("No power of attorney of {} is on file.").format(member.firm.code)
        depository, clearer = (
            self._find(Route.DEPOSITORY, held.depository),
            held.clearing_agent if ccp else "",
        )
        return Way(member.firm, route, institution, depository, account, clearer, lacks)

    def way(self, trade: Trade, firm: int) -> Way:
        key = (firm, trade.ccp, trade.rules.settlement.needs_attorney.value)
        if key not in self._ways:
            self._ways[key] = self._way(*key)
        return self._ways[key]
