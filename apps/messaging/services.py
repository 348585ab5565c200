"""Messages between staff and firms, and among firms. They go in every phase (FR 5.11, EBM 4.3)."""

from datetime import timedelta

from django.utils.translation import gettext_lazy as _

from apps.accounts import audiences
from apps.core import clock
from apps.core.actions import Details, action, creation
from apps.core.actors import Actor
from apps.core.errors import Invalid, WrongState
from apps.core.notices import Letter, one_line
from apps.markets.models import Market
from apps.messaging import forms
from apps.messaging.models import DEALERS, STAFF, Conversation, Post, name_of
from apps.participants.models import seated_in

MOST_A_MINUTE, MOST_POSTS = 20, 200
POSTED = Letter("message", _("{who}: {subject}"), _("{author} wrote, on {market}:\n\n{text}"))


def _article(conversation: Conversation) -> str:
    book = conversation.market.rules.book
    return book.messages.article if book else ""


def _post(conversation: Conversation, actor: Actor, text: str) -> Post:
    now, market = clock.now(), conversation.market
    if market.rules.book and not market.rules.book.messages.value:
        raise WrongState(_("{} carries no messages.").format(market), article=_article(conversation))
    if (
        Post.objects.filter(author=actor.user_id, sent_at__gt=now - timedelta(minutes=1)).count()
        >= MOST_A_MINUTE
    ):
        raise WrongState(_("You can send {} messages a minute. Try again shortly.").format(MOST_A_MINUTE))
    assert actor.user_id is not None
    firm = None if actor.is_staff else actor.organisation_id
    post = conversation.posts.create(author_id=actor.user_id, firm_id=firm, text=text, sent_at=now)
    conversation.latest_at = now
    other = conversation.recipient_id if firm == conversation.sender_id else conversation.sender_id
    if conversation.to_everyone:
        readers = audiences.participants(market.pk)
    else:
        readers = (
            audiences.at_firm(other, DEALERS, market.pk) if other else audiences.holders(STAFF, market.pk)
        )
    POSTED.send(
        about=conversation,
        to=readers,
        who=name_of(post.firm),
        author=post,
        subject=conversation,
        market=market,
        text=text,
    )
    return post


@creation(
    Conversation,
    roles=STAFF | DEALERS,
    label=_("Write a message"),
    done=_("Sent"),
    submit=_("Send"),
    form=forms.MessageForm,
    article=_article,
    unaudited=("text", "market", "subject", "to"),
)
def send(*, actor: Actor, market: Market, to: str, subject: str, text: str) -> Conversation:
    member = seated_in(market.pk).filter(firm__code=to).exclude(firm=actor.organisation_id).first()
    if member is None and to != (forms.EVERYONE if actor.is_staff else forms.STAFF):
        raise Invalid(_("Choose an active member of {}.").format(market), field="to")
    conversation = Conversation.objects.create(
        market=market,
        sender_id=None if actor.is_staff else actor.organisation_id,
        recipient=member.firm if member else None,
        to_everyone=to == forms.EVERYONE,
        subject=one_line(subject),
        latest_at=clock.now(),
    )
    _post(conversation, actor, text)
    return conversation


def _require_room(conversation: Conversation) -> None:
    if len(conversation.posts.all()) >= MOST_POSTS:
        raise WrongState(_("It has reached {} replies. Write a new message.").format(MOST_POSTS))


@action(
    Conversation,
    roles=STAFF | DEALERS,
    party=Conversation.includes,
    guard=_require_room,
    label=_("Reply"),
    done=_("Reply sent"),
    submit=_("Send"),
    form=forms.ReplyForm,
    article=_article,
    tone="primary",
)
def reply(conversation: Conversation, *, actor: Actor, text: str) -> Details:
    _post(conversation, actor, text)
    return {}
