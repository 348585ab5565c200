"""The market at one moment: whether it is open, and who may deal in what, on which side."""

from collections.abc import Iterable
from datetime import datetime, timedelta
from functools import cached_property

from django.db.models import Prefetch, QuerySet
from django.utils.translation import gettext as _

from apps.core import clock, formats
from apps.core.errors import Forbidden, WrongState
from apps.instruments.models import Instrument
from apps.markets import hours
from apps.markets.models import Market
from apps.markets.rulebook import MemberRole, Phase
from apps.participants.models import Membership, Suspension, seated_in
from apps.rfq.models import Relationship
from apps.trading.interruptions import Interruptions
from apps.trading.models import hold_dealing

CLIENT, DEALER = MemberRole.BUY_SIDE, MemberRole.SELL_SIDE


def sides_of(member: Membership) -> dict[str, MemberRole]:
    """By class. One that a sell-side member has not enabled is left out."""
    classes = member.market.rules.instruments.classes
    if member.role == CLIENT:
        return dict.fromkeys(classes, CLIENT)
    chosen = {one.instrument_class: MemberRole(one.side) for one in member.class_sides.all()}
    return {code: chosen[code] for code in classes if code in chosen}


def classes_of(member: Membership, side: MemberRole) -> list[str]:
    return [code for code, taken in sides_of(member).items() if taken == side]


class Venue:
    def __init__(self, code: str) -> None:
        self.market, self.now = Market.objects.get(pk=code), clock.now()
        self.rules, self.day = self.market.rules.rfq, self.market.day_of(self.now)
        self.zone = hours.zone(self.market.rules.hours)
        self.article = self.rules.max_dealers.article
        self._members: dict[int, Membership | None] = {}

    @classmethod
    def held(cls, code: str) -> "Venue":
        """Nothing that it says changes before the commit. Its time is that at which the lock was gained."""
        hold_dealing(code)
        return cls(code)

    @cached_property
    def closes_at(self) -> datetime:
        """The day's last moment of trading."""
        return self.market.timetable.starts(self.day)[Phase.CLOSED] - timedelta.resolution

    @cached_property
    def is_open(self) -> bool:
        return self.market.timetable.phase_at(self.now) == Phase.OPEN

    @cached_property
    def _interruptions(self) -> Interruptions:
        return Interruptions(self.market, self.now)

    def load(self, firms: Iterable[int]) -> None:
        """Spares a query for each."""
        if new := set(firms) - self._members.keys():
            self._members |= dict.fromkeys(new)
            running = Prefetch("suspensions", Suspension.objects.filter(ended_at=None))
            for member in (
                seated_in(self.market.pk).filter(firm__in=new).prefetch_related(running, "class_sides")
            ):
                member.market = self.market
                self._members[member.firm_id] = None if member.has_left(self.day) else member

    def member(self, firm: int | None) -> Membership | None:
        if firm is None:
            return None
        self.load([firm])
        return self._members[firm]

    def require_member(self, firm: int | None) -> Membership:
        if (member := self.member(firm)) is None:
            message = _("Your firm is not an active member of {}.").format(self.market)
            raise Forbidden(message, article=self.market.rules.admission.agreement.article)
        return member

    def classes_in(self, relationship: Relationship) -> list[str]:
        """A firm that deals too is a client only where this dealer accepted it as one."""
        client, dealer = self.member(relationship.firm_id), self.member(relationship.dealer_id)
        if not (client and dealer):
            return []
        wanted = [
            one for one in classes_of(client, CLIENT) if client.role == CLIENT or one in relationship.classes
        ]
        return [one for one in classes_of(dealer, DEALER) if one in wanted]

    @property
    def relationships(self) -> QuerySet[Relationship]:
        return Relationship.objects.filter(market=self.market, state=Relationship.State.ACTIVE)

    def dealers_of(self, client: int | None) -> list[tuple[Membership, list[str]]]:
        """Each with the classes in which the two can deal."""
        related = list(self.relationships.filter(firm__in=[client]).order_by("dealer__code"))
        self.load(one.dealer_id for one in related)
        return [(member, self.classes_in(one)) for one in related if (member := self.member(one.dealer_id))]

    def halt_of(self, instrument: Instrument) -> WrongState | None:
        instrument.market = self.market
        if not self.is_open:
            opens = formats.when(self.market.timetable.next_start(self.now, Phase.OPEN))
            message = _("{market} is closed. It opens on {time}.").format(market=self.market, time=opens)
            return WrongState(message, article=self.market.rules.hours.open.article)
        if instrument.state == Instrument.State.SUSPENDED:
            return WrongState(_("{} is suspended.").format(instrument))
        if instrument.state not in Instrument.TRADABLE or instrument.is_past_its_end:
            return WrongState(_("{} is not open to trading.").format(instrument))
        if intervention := self._interruptions.on(instrument):
            return WrongState(
                _("Trading in {} is suspended.").format(instrument), article=intervention.article
            )
        return None

    def bar_to(self, firm: int | None, side: MemberRole, instrument: Instrument) -> WrongState | None:
        """In words for the firm itself. What its counterparties are told gives no cause."""
        member, code = self.member(firm), instrument.instrument_class
        if member is None:
            return WrongState(_("Your firm is not an active member of {}.").format(self.market))
        if member.stopped_at:
            return WrongState(_("Market staff have stopped your firm’s trading."))
        for one in member.suspensions_on(self.day):
            if one.reaches(code, instrument.bond.isin) and (side == DEALER or not one.quotes_only):
                return WrongState(
                    _("Your firm is suspended from {}.").format(one.extent), article=one.article
                )
        if sides_of(member).get(code) != side:
            wording = _("Your firm is not on the buy side of class {}.")
            if side == DEALER:
                wording = _("Your firm has not enabled class {} as a dealer.")
            return WrongState(wording.format(code), article=self.market.rules.admission.roles.article)
        return None

    def require(self, firm: int | None, side: MemberRole, instrument: Instrument) -> None:
        if obstacle := self.halt_of(instrument) or self.bar_to(firm, side, instrument):
            raise obstacle

    def require_other(self, firm: int, name: str, side: MemberRole, instrument: Instrument) -> None:
        if self.bar_to(firm, side, instrument):
            raise WrongState(_("{firm} cannot deal in {bond} now.").format(firm=name, bond=instrument))
