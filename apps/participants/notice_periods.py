"""When a firm's notice takes effect."""

from datetime import date
from typing import NamedTuple

from django.utils.translation import gettext as _

from apps.core import calendars, formats
from apps.markets.models import Market
from apps.markets.rulebook import MemberRole
from apps.participants.models import Membership

_GREATEST_FIRST = (MemberRole.MARKET_MAKER, MemberRole.LIQUIDITY_PROVIDER, MemberRole.PRICE_TAKER)


class Period(NamedTuple):
    first_day: date
    article: str
    basis: str


def lesser_roles(membership: Membership) -> list[MemberRole]:
    if membership.role not in _GREATEST_FIRST:
        return []
    below = _GREATEST_FIRST[_GREATEST_FIRST.index(MemberRole(membership.role)) + 1 :]
    return [role for role in below if role in membership.market.rules.admission.roles.value]


def earliest_last_day(market: Market, received: date) -> date:
    return calendars.add_months(received, market.rules.membership.withdrawal_months.value)


def first_month_after(market: Market, received: date, trading_days: int) -> date:
    """EBM 4.11.9: the first of a later month, with that many full trading days between it and the notice."""
    return calendars.add_months(market.timetable.calendar.add(received, trading_days).replace(day=1), 1)


def of_a_role(membership: Membership, role: str, received: date) -> Period:
    market, day = membership.market, formats.day(received)
    rules, calendar = market.rules.membership, market.timetable.calendar
    if role == MemberRole.PRICE_TAKER and (months := rules.taker_notice_months):
        basis = _("The first trading day after {} month’s notice from {}.").format(months.value, day)
        return Period(calendar.add(calendars.add_months(received, months.value), 1), months.article, basis)
    if membership.role == MemberRole.MARKET_MAKER:
        notice = rules.maker_notice_days
        basis = _("The start of the first month that leaves {} full trading days from {}.").format(
            notice.value, day
        )
        return Period(
            calendar.add(first_month_after(market, received, notice.value), 0), notice.article, basis
        )
    return Period(calendar.add(received, 1), market.rules.admission.roles.article, _("The next trading day."))
