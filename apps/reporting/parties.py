"""What the reports know of a market's firms and traders, and the words for what they do not."""

from collections import defaultdict
from datetime import date, timedelta

from django.utils.translation import gettext_lazy as _

from apps.accounts.models import User
from apps.billing.models import Operator
from apps.markets.models import Market
from apps.participants.models import Membership
from apps.reporting.models import Capacity, FirmReporting, TraderIdentity
from apps.supervision.models import ChangeReport

NO_MIC = _("The rulebook gives no market identifier code. An amendment can add it.")
NO_OPERATOR = _("The market’s operator has not been entered. Management does so under “Market operators”.")
NO_OPERATOR_LEI = _("The market’s operator has no LEI. Management enters it under “Market operators”.")
NO_LEI = _("{} has no LEI. The firm reports it as a change.")
NO_CAPACITY = _(
    "{} has no trading capacity. Compliance sets it on the membership, under “Regulatory reporting”."
)
NO_IDENTITY = _("{} has no national identifier. The firm enters it on the user’s page.")
NO_THRESHOLDS = _("{} lacks ESMA’s liquidity or thresholds. Operations enters or imports them.")
NO_CFI = _("{} has no CFI code. It is entered on the instrument’s page.")
NO_CCP_LEI = _("{} has no LEI. Operations enters it under “Settlement institutions”.")


class Parties:
    def __init__(self, market: Market) -> None:
        members = Membership.objects.filter(market=market).select_related("firm", "reporting")
        self.members = {one.firm.code: one for one in members}
        self.operator = Operator.objects.filter(market=market).first()
        self._admission = market.rules.admission
        self._users: dict[int, User] = {}
        # From which day the market does, or no longer does, report a firm's transactions.
        self._turns: dict[int, list[tuple[date, bool]]] = defaultdict(list)
        for one in self.members.values():
            held = FirmReporting.of(one)
            if held.reported_from:
                self._turns[one.firm_id].append((held.reported_from, True))
            if held.reported_until:
                self._turns[one.firm_id].append((held.reported_until + timedelta(days=1), False))
        noted = ChangeReport.objects.filter(
            market=market, state=ChangeReport.State.NOTED, market_reports__isnull=False
        )
        for firm, day, reports in noted.order_by("pk").values_list("firm", "effective_on", "market_reports"):
            self._turns[firm].append((day, bool(reports)))

    def is_reported(self, firm: int, day: date) -> bool:
        """MiFIR 26.5, by staff's setting or by a change of status that staff have noted (EBM 3.3.1 d)."""
        begun = sorted(
            (turn for turn in self._turns.get(firm, ()) if turn[0] <= day), key=lambda turn: turn[0]
        )
        return bool(begun) and begun[-1][1]

    def first_reported(self, firm: int) -> date:
        return min(day for day, reports in self._turns[firm] if reports)

    @property
    def ever_reported(self) -> list[int]:
        return [firm for firm, turns in self._turns.items() if any(reports for _day, reports in turns)]

    def capacity(self, firm: str) -> str:
        """Where every member must deal on its own account (EBM 3.1.2 a), that is known without being set."""
        if (member := self.members.get(firm)) is None:
            return ""
        criteria = self._admission.criteria_for(member.role)
        is_bound = any(getattr(one, "statement", "") == "own_account" for one in criteria)
        return FirmReporting.of(member).capacity or (Capacity.OWN_ACCOUNT.value if is_bound else "")

    def lei(self, firm: str) -> str:
        return self.members[firm].firm.lei if firm in self.members else ""

    def _user(self, trader: int) -> User:
        if trader not in self._users:
            self._users[trader] = User.objects.select_related("identity", "organisation").get(pk=trader)
        return self._users[trader]

    def identity(self, trader: int | None) -> TraderIdentity | None:
        return getattr(self._user(trader), "identity", None) if trader else None

    def no_identity(self, firm: str, trader: int | None) -> str:
        if trader is None:
            return _("{} sent an order in no trader’s name.").format(firm)
        return NO_IDENTITY.format(_("{} of {}").format(self._user(trader).name, firm))
