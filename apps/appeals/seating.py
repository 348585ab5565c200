"""Who sits on an appeal: the standing members, and a substitute for each who cannot (EBM 7.5.1)."""

from typing import Any

from django.db.models.signals import post_save
from django.dispatch import receiver
from django.utils.translation import gettext_lazy as _

from apps.accounts.models import User
from apps.appeals.models import Appeal, Appointment
from apps.core import clock
from apps.core.actions import Details, action
from apps.core.actors import SYSTEM, Actor, Role
from apps.discipline import letters
from apps.discipline.models import Case
from apps.participants import telling

# A member who holds one of these is not independent (EBM 7.5.2).
DEPENDENT = frozenset({Role.COMPLIANCE, Role.MANAGEMENT, Role.OPERATIONS})


def article(appeal: Appeal) -> str:
    return appeal.rules.appeals.board_members.article


def members(appeal: Appeal) -> list[User]:
    return [one.member for one in appeal.panel]


def parties(record: Appeal) -> list[User]:
    return [*telling.officers(record), *letters.everyone(record.case)]


def able(appeal: Appeal) -> list[Appointment]:
    """By the date, so that a late worker leaves nobody deciding after their term."""
    barred = {*appeal.case.investigators, *(one.member_id for one in appeal.sittings.all() if one.recused)}
    return [
        one
        for one in Appointment.in_office(appeal.market_id, appeal.market.today)
        if one.member_id not in barred
        and one.member.actor.has({Role.APPEALS_BOARD}, appeal.market_id)
        and not one.member.actor.has(DEPENDENT)
    ]


def fill(appeal: Appeal) -> Details:
    """Whoever sits stays, for as long as they can. The caller holds the case's lock."""
    offices, size = {one.member_id: one for one in able(appeal)}, appeal.rules.appeals.board_members.value
    gone = [one for one in appeal.panel if one.member_id not in offices]
    appeal.sittings.filter(pk__in=[one.pk for one in gone]).update(left_at=clock.now())
    seated = {one.member_id for one in appeal.panel}
    new = [office for user, office in offices.items() if user not in seated][: size - len(seated)]
    for office in new:
        appeal.sittings.create(
            member=office.member,
            is_chair=office.is_chair,
            is_substitute=office.kind == Appointment.Kind.SUBSTITUTE,
        )
    for one in appeal.panel:
        appeal.sittings.filter(pk=one.pk).update(is_chair=offices[one.member_id].is_chair)
    ids = appeal.case.reviewers = [one.member_id for one in appeal.panel]
    Case.objects.filter(pk=appeal.case_id).update(reviewers=ids)
    if appeal.single_member_id not in ids or (appeal.awaited and (gone or new)):
        appeal.single_member, appeal.awaited = None, []
    letters.news(appeal, [one.member for one in new], _("you sit on this appeal"), article(appeal))
    if len(ids) < size:
        text = _(
            "It has {} of its {} members. Fill a vacancy, or have a recused member replaced in office."
        ).format(len(ids), size)
        letters.news(
            appeal, telling.management(appeal), _("the Board is short of members"), article(appeal), text
        )
    return {"left": [one.member for one in gone], "joined": [one.member for one in new]}


@action(Appeal, roles=(), label=_("Fill the panel"), done=_("Panel changed"), article=article)
def reseat(appeal: Appeal, *, actor: Actor) -> Details:
    return fill(appeal) if appeal.state == Appeal.State.FILED else {}


def _is_settled(appeal: Appeal) -> bool:
    offices = {one.member_id: one.is_chair for one in able(appeal)}
    size = min(len(offices), appeal.rules.appeals.board_members.value)
    return len(appeal.panel) == size and all(
        offices.get(one.member_id) == one.is_chair for one in appeal.panel
    )


def follow_the_board(market: str) -> None:
    for appeal in Appeal.objects.filter(market=market, state=Appeal.State.FILED).order_by("pk"):
        if not _is_settled(appeal):
            reseat(appeal, actor=SYSTEM)


@receiver(post_save, sender=User)
def _follow_a_member(instance: User, created: bool, update_fields: object, **_signal: Any) -> None:
    """One who is deactivated, or whose roles change, may no longer be able to sit."""
    places = Appointment.objects.filter(member=instance, state=Appointment.State.APPOINTED)
    for market in () if created or update_fields else sorted(set(places.values_list("market", flat=True))):
        follow_the_board(market)
