"""Dealers' messages: each command is answered once, within its firm's throttle.

Nearly all are two-way quotes that cross nothing, at figures that have passed the checks before. Those are put
in the book here without a call, since each would cost a tenth of the whole.
"""

from collections.abc import Iterable

from apps.trading.engine import commands, matching, mid
from apps.trading.engine.book import Slot
from apps.trading.engine.events import Accepted, Rejected
from apps.trading.engine.floor import Desk, Floor
from apps.trading.engine.ids import Answer, Archive
from apps.trading.engine.inputs import Command, Malformed, Message, Order, Quote
from apps.trading.engine.prices import SECOND


def _turn_away(floor: Floor, firm: str, desk: Desk, command: Command) -> Answer:
    """Its id stays unused, so that it can be sent again."""
    if isinstance(command, Malformed):
        floor.tell(firm, Rejected(command.id, command.reason, ""))
    else:
        reason = f"Your firm has sent more than {desk.throttle:,} commands a second."
        floor.tell(firm, Rejected(command.id, reason, floor.rules.articles.controls))
    return Answer(desk.last_seq, desk.last_seq)


def _other(floor: Floor, desk: Desk, message: Message, command: Command) -> None:
    assert not isinstance(command, Malformed)
    if (
        type(command) is Order
        and desk.is_plain
        and (book := floor.state.books.get(command.isin)) is not None
        and command.price in book.passed.prices
        and command.size in book.passed.order_sizes
    ):
        floor.tell(message.firm, Accepted(command.id))
        matching.order(floor, book, message, command)
        floor.out.changed.add(command.isin)
        if book.mids:
            mid.cross(floor, book)
    else:
        commands.check_and_carry_out(floor, message, command)


def answer(floor: Floor, archive: Archive, messages: Iterable[Message]) -> list[list[Answer]]:
    state, told, changed, archived = floor.state, floor.out.events, floor.out.changed, archive.buckets
    desks, books, at, answered = state.desks, state.books, state.at, []
    for message in messages:
        firm, session = message.firm, message.session
        desk = desks.get(firm) or floor.desk(firm)
        if desk.allowance_at != at:
            desk.save_up(at)
        if session:
            state.sessions.add(session)
        known, answers = desk.answered, []
        for command in message.commands:
            # Only a malformed command has none, and it goes no further than the next two tests.
            name: str = command.id  # type: ignore[assignment]
            if name in known or (archived and name and archive.find(firm, name)):
                earlier = known.get(name) or archive.find(firm, name)
                assert earlier is not None
                answers.append(Answer(earlier.first, earlier.last, True))
                continue
            if type(command) is Malformed:
                answers.append(_turn_away(floor, firm, desk, command))
                continue
            if desk.allowance >= SECOND:
                desk.allowance -= SECOND
            elif desk.throttle and not commands.lowers_risk(floor, firm, command):
                answers.append(_turn_away(floor, firm, desk, command))
                continue
            first = desk.last_seq + 1
            if (
                type(command) is Quote
                and desk.quotes_plainly
                and (book := books.get(command.isin)) is not None
                and (bid := command.bid_price) in (passed := book.passed).prices
                and (ask := command.ask_price) in passed.prices
                and (bid_size := command.bid_size) in passed.quote_sizes
                and (ask_size := command.ask_size) in passed.quote_sizes
                and not (command.bid_hidden or command.ask_hidden)
                and (desk.is_maker or not command.market_making)
                # As each side ranks them.
                and (bid_rank := bid * (bids := book.bids).sign)
                + (ask_rank := ask * (asks := book.asks).sign)
                < 0
                and bid_rank + asks.ceiling < 0
                and ask_rank + bids.ceiling < 0
            ):
                desk.last_seq = first
                told[firm].append(Accepted(name, seq=first))
                trader, algorithm = message.trader, command.algorithm
                making = desk.is_maker and command.market_making is not False
                old, place = bids.slots.get(firm), state.last_priority
                if old is not None and old.price == bid and bid_size <= old.size:
                    bid_place = old.priority
                else:
                    bid_place = place = place + 1
                old = asks.slots.get(firm)
                if old is not None and old.price == ask and ask_size <= old.size:
                    ask_place = old.priority
                else:
                    ask_place = place = place + 1
                state.last_priority = place
                bids.slots[firm] = Slot(
                    firm, trader, name, bid, bid_size, bid_place, algorithm, session, making, 0, bid_size
                )
                asks.slots[firm] = Slot(
                    firm, trader, name, ask, ask_size, ask_place, algorithm, session, making, 0, ask_size
                )
                if bid_rank > bids.ceiling:
                    bids.ceiling = bid_rank
                if ask_rank > asks.ceiling:
                    asks.ceiling = ask_rank
                changed.add(command.isin)
                if book.mids:
                    mid.cross(floor, book)
            else:
                _other(floor, desk, message, command)
            known[name] = done = Answer(first, desk.last_seq)
            answers.append(done)
        answered.append(answers)
    return answered
