"""Commands from a socket or a POST. Each is answered after its commit, and a repeat gets that answer."""

import itertools
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import msgspec
from django.utils import timezone
from redis import RedisError
from rest_framework.exceptions import ValidationError

from apps.core import audit, bus, scoping
from apps.core.actions import Action, Creation
from apps.core.actors import Actor
from apps.core.api import inputs
from apps.core.api.errors import in_a_line
from apps.core.errors import Invalid, Refusal
from apps.rfq import accounts, events, orders, quotes, relationships, requests, streams
from apps.rfq.events import Event
from apps.rfq.models import AnsweredCommand
from apps.rfq.venue import Venue
from apps.trading import feed, wire
from apps.trading.engine.parsing import MAX_COMMANDS, MAX_ID_LENGTH

# So that a long array of prices does not keep a click waiting.
_PRICES_A_COMMIT = 50
# With the fields that each takes.
STREAMING: Mapping[str, tuple[Callable[..., None], set[str]]] = {
    "quote": (streams.publish, {"isin", "executable", "bid", "ask"}),
    "cancel": (streams.withdraw, {"isin"}),
    "cancel_all": (streams.withdraw_all, set()),
}
# With the field that names the record.
DECLARED: Mapping[str, tuple[Creation[Any] | Action[Any], str]] = {
    "rfq": (requests.send, "rfq"),
    "order": (orders.send, "order"),
    "relationship": (relationships.request, "relationship"),
    "allocate": (accounts.allocate, "trade"),
    **{
        f"{key}_{step.name}": (step, key)
        for key, steps in (
            (
                "rfq",
                (
                    quotes.quote,
                    quotes.decline,
                    quotes.confirm,
                    quotes.reject,
                    requests.accept,
                    requests.take_back,
                    requests.close,
                ),
            ),
            ("order", (orders.accept, orders.reject)),
            (
                "relationship",
                (relationships.accept, relationships.refuse, relationships.withdraw, relationships.end),
            ),
        )
        for step in steps
    },
}


class Sender(NamedTuple):
    actor: Actor
    market: str
    # The socket that its prices go with, if it asked for that.
    session: str = ""


def read(sent: object) -> list[Any]:
    if isinstance(sent, list) and len(sent) > MAX_COMMANDS:
        raise Invalid(f"An array holds at most {MAX_COMMANDS:,} commands. None of these was taken.")
    return sent if isinstance(sent, list) else [sent]


def id_of(command: object) -> str | None:
    name = command.get("id") if isinstance(command, dict) else None
    return name if isinstance(name, str) and 0 < len(name) <= MAX_ID_LENGTH else None


def _rejection(name: str | None, reason: str, article: str = "") -> Event:
    return {"type": "rejected", "id": name, "reason": reason, "article": article}


def _is_streaming(command: object) -> bool:
    return isinstance(command, dict) and isinstance(command.get("type"), str) and command["type"] in STREAMING


def _carry_out(sender: Sender, venue: Venue, command: dict[str, Any]) -> dict[str, int]:
    """Gives the id of the record that it made or changed."""
    kind, actor = command.get("type"), sender.actor
    fields = {name: value for name, value in command.items() if name not in ("type", "id")}
    if _is_streaming(command):
        function, known = STREAMING[command["type"]]
        if odd := fields.keys() - known:
            raise Invalid(
                f"`{min(odd)[:30]}` is not a field here. Use {', '.join(sorted({'id', 'type', *known}))}."
            )
        # These refuse before they write, so they need no savepoint.
        function(venue, actor.organisation_id, sender.session, **fields)
        return {}
    if not isinstance(kind, str) or kind not in DECLARED:
        raise Invalid(f"`type` must be one of: {', '.join([*STREAMING, *DECLARED])}.")
    declared, key = DECLARED[kind]
    if isinstance(declared, Creation):
        return {
            key: declared(
                actor=actor, **inputs.clean(declared.form, fields | {"market": sender.market}, actor)
            ).pk
        }
    if type(pk := fields.pop(key, None)) is not int or not 0 < pk < 10**18:
        raise Invalid(f"`{key}` must be the id that its event gave.")
    record = scoping.fetch(declared.model, actor, pk)
    if record.market_code != sender.market:
        raise Invalid(f"{record} is not on this market.")
    declared.check(record, actor)
    return {key: declared(record, actor=actor, **inputs.clean(declared.form, fields, actor, record)).pk}


def _answer(sender: Sender, venue: Venue, name: str, command: dict[str, Any]) -> events.Batch:
    """The command's own answer, and then all that followed from it."""
    answer = events.Batch()
    own = answer.told[sender.actor.organisation]
    try:
        with events.gathered() as followed, timezone.override(venue.zone):
            own.append({"type": "accepted", "id": name, **_carry_out(sender, venue, command)})
        answer.add(followed)
    except Refusal as refusal:
        own.append(_rejection(name, refusal.message, refusal.article))
    except ValidationError as error:
        own.append(_rejection(name, in_a_line(error.detail)))
    return answer


def _throttle(sender: Sender, venue: Venue, count: int) -> int:
    """How many of these are within the firm's limit for this second."""
    member = venue.member(sender.actor.organisation_id)
    limit = min(venue.rules.throttle.value, (member and member.throttle) or 10**9)
    key = bus.key("throttle", sender.market, sender.actor.organisation, str(int(time.time())))
    # Dealing needs only the database, so it goes on unthrottled while Redis is down.
    with suppress(RedisError):
        counting = bus.client().pipeline()
        counting.incrby(key, count)
        counting.expire(key, 5)
        used = counting.execute()[0]
        return max(0, min(count, limit - used + count))
    return count


def _commit(sender: Sender, commands: Sequence[Any], received: float) -> list[Event]:
    firm, market = sender.actor.organisation, sender.market
    answers: dict[str, list[Event]] = {}
    replies: list[list[Event]] = []
    with audit.audited():
        venue, batch = Venue.held(market), events.Batch()
        used = AnsweredCommand.objects.filter(market=market, firm=firm, day=venue.day)
        for one in used.filter(command__in=[name.encode() for name in map(id_of, commands) if name]):
            stored = feed.after(market, firm, one.first_seq - 1, limit=one.last_seq - one.first_seq + 1)
            answers[bytes(one.command).decode()] = [msgspec.json.decode(event) for event in stored]
        earlier, room = set(answers), _throttle(sender, venue, len(commands))
        # A late price does no harm, since its dealer has the last look.
        is_stale = time.monotonic() - received > wire.STALE_SECONDS and not _is_streaming(commands[0])
        for place, command in enumerate(commands):
            if (name := id_of(command)) is None:
                reason = (
                    f"A command is a JSON object, whose `id` is a string of 1 to {MAX_ID_LENGTH} characters."
                )
                replies.append([_rejection(None, reason)])
            elif name in answers:
                replies.append(answers[name])
            elif is_stale:
                reason = (
                    f"The command waited more than {wire.STALE_SECONDS} seconds, and was not carried out."
                )
                replies.append([_rejection(name, reason)])
            elif place >= room:
                reason = "The firm has sent more commands in this second than it may."
                replies.append([_rejection(name, reason, venue.rules.throttle.article)])
            else:
                answer = _answer(sender, venue, name, command)
                batch.add(answer)
                replies.append(answers.setdefault(name, answer.told[firm]))
        batch.write(market)
        AnsweredCommand.objects.bulk_create(
            AnsweredCommand(
                market_id=market,
                firm=firm,
                day=venue.day,
                command=name.encode(),
                first_seq=told[0]["seq"],
                last_seq=told[-1]["seq"],
            )
            for name, told in answers.items()
            if name not in earlier
        )
        if _is_streaming(commands[0]):
            events.announce(market, events.PRICES_MOVED)
    return [event for reply in replies for event in reply]


def carry_out(sender: Sender, commands: Sequence[Any]) -> Iterator[list[Event]]:
    """The answers of each commit in turn. Those with no `seq` leave their ids unused."""
    received = time.monotonic()
    for is_streaming, group in itertools.groupby(commands, _is_streaming):
        while run := list(itertools.islice(group, _PRICES_A_COMMIT if is_streaming else 1)):
            yield _commit(sender, run, received)
