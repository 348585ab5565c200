"""A poll's answers, as one reader may see them."""

from dataclasses import dataclass

from apps.cancellations.models import Cancellation, Poll
from apps.core.actors import Actor


@dataclass(frozen=True)
class Answer:
    firm: str | None
    bid: str
    offer: str
    discarded: str


def of(cancellation: Cancellation, reader: Actor) -> list[Answer]:
    """Parties get the prices that were used (FR Annex G), and names only under EBM 4.10.2 h."""
    if not reader.oversees and cancellation.fair_value is None:
        return []
    named = reader.oversees or "dealers" in cancellation.revealed
    figure = cancellation.trade.instrument.figure
    answered = (poll for poll in cancellation.polls.all() if poll.state == Poll.State.ANSWERED)
    # By price, since the order of answering could hint at who answered.
    return [
        Answer(poll.firm.code if named else None, figure(poll.bid), figure(poll.offer), poll.discarded)
        for poll in sorted(answered, key=lambda poll: poll.pair, reverse=True)
    ]
