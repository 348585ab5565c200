from django.utils.translation import gettext_lazy as _

from apps.core import bus
from apps.core.actions import Details, action
from apps.core.actors import Actor, Role
from apps.core.errors import WrongState
from apps.core.models import Email, Notice


@action(Notice, roles=list(Role), label=_("Mark as read"), done=_("Read"))
def mark_read(notice: Notice, *, actor: Actor) -> None:
    notice.mark_read()


@action(Notice, roles=list(Role), label=_("Mark all older ones as read"), done=_("Older notices read"))
def mark_older_read(notice: Notice, *, actor: Actor) -> Details:
    older = Notice.objects.filter(user=notice.user_id, pk__lt=notice.pk, state=Notice.State.UNREAD)
    return {"notices": older.update(state=Notice.State.READ)}


def read(notice: Notice, actor: Actor) -> Notice:
    """Marks it as read, unless it already is."""
    try:
        return mark_read(notice, actor=actor)
    except WrongState:
        return notice


@action(Email, roles={Role.ADMINISTRATOR}, label=_("Try again"), done=_("Queued again"), tone="primary")
def retry(email: Email, *, actor: Actor) -> None:
    email.retry()
    bus.nudge("deliver_emails")
