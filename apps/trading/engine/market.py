"""One market's books, and how each input changes them."""

from collections.abc import Callable, Sequence
from typing import assert_never

from apps.markets.rulebook import MemberRole, Phase
from apps.trading.engine import (
    bars,
    breakers,
    checks,
    events,
    inputs,
    intake,
    matching,
    mid,
    prices,
    records,
    spreads,
)
from apps.trading.engine.book import Book, Passed, Slot, Tape
from apps.trading.engine.floor import NEVER, Floor, Output, State
from apps.trading.engine.ids import Answer, Archive

__all__ = ["Answer", "Engine", "Output", "State"]
SEAL_EVERY = 50_000
_CLOSED = "The market has closed."


class Engine(Floor):
    def __init__(self, state: State | None = None) -> None:
        super().__init__(state or State())
        self.archive = Archive()

    def take_output(self) -> Output:
        self._note_moves()
        taken, self.out = self.out, Output()
        return taken

    def apply(self, item: inputs.Input, at: int) -> list[Answer]:
        """`at` is in microseconds since 1970. Only a message has answers, one per command."""
        if isinstance(item, inputs.Message):
            return self.answer([item], at)[0]
        if at != self.state.at:
            self._pass_time(at)
        self._apply_change(item)
        return []

    def answer(self, messages: Sequence[inputs.Message], at: int) -> list[list[Answer]]:
        """The same as applying each in turn."""
        if messages and at != self.state.at:
            self._pass_time(at)
        return intake.answer(self, self.archive, messages)

    def _apply_change(self, item: inputs.Change) -> None:
        match item:
            case inputs.PhaseChange():
                self._change_phase(item)
            case inputs.Listing():
                self._list(item)
            case inputs.Members():
                self._seat(tuple(map(inputs.Seat, item.firms)))
            case inputs.Seats():
                self._seat(item.seats)
            case inputs.Rules():
                self.state.rules = item
                self._follow_desks()
                for book in self.state.books.values():
                    self._fit(book)
            case inputs.TradeCancelled():
                self._strike_trade(item)
            case inputs.TradeRepriced():
                self._reprice_trade(item)
            case inputs.Registration():
                self._register(item)
            case inputs.Composite():
                self._take_composite(item)
            case inputs.Pricing():
                if priced := self.state.books.get(item.isin):
                    priced.pricing = item
                    priced.passed.calm.clear()
            case inputs.HaltLifted():
                breakers.resume(self, item.isin)
            case inputs.Disconnected():
                self.state.sessions.discard(item.session)
                self._clear_everywhere("Its connection was lost.", lambda slot: slot.session == item.session)
            case inputs.Tick():
                pass
            case _:
                assert_never(item)

    def earlier_answer(self, firm: str, command_id: str | None) -> Answer | None:
        desk = self.state.desks.get(firm)
        found = desk and command_id and (desk.answered.get(command_id) or self.archive.find(firm, command_id))
        return Answer(found.first, found.last, True) if found else None

    def seal_ids(self) -> None:
        """For whoever stores the engine's state, to call after each batch. It keeps that state small."""
        desks = self.state.desks
        if sum(len(desk.answered) for desk in desks.values()) >= SEAL_EVERY:
            answers = ((firm, *entry) for firm, desk in desks.items() for entry in desk.answered.items())
            self.out.sealed.append(self.archive.seal(answers))
            self._forget_ids()

    def _forget_ids(self) -> None:
        for desk in self.state.desks.values():
            desk.answered = {}

    def _follow_desks(self) -> None:
        state = self.state
        for firm, desk in state.desks.items():
            desk.follow(state.seats.get(firm), state.rules)

    def _note_moves(self) -> None:
        if self.state.rules and self.state.rules.keeps_spreads:
            self.state.moved |= self.out.changed

    def _pass_time(self, at: int) -> None:
        state = self.state
        self._note_moves()
        if state.moved:
            spreads.note(self)
        state.at = at
        if at < state.next_timer:
            return
        if 0 < state.snapshot_at <= at:
            spreads.snapshot(self)
        for number in [number for number, offer in state.offers.items() if offer.until < at]:
            self.end_offer(number, "The dealer did not answer in time.")
        for isin in [isin for isin, until in state.halted.items() if until <= at]:
            breakers.resume(self, isin)
        waits = (offer.until + 1 for offer in state.offers.values())
        state.next_timer = min((state.snapshot_at or NEVER, *state.halted.values(), *waits))

    def _change_phase(self, change: inputs.PhaseChange) -> None:
        state = self.state
        new_day = change.day != state.day
        # FR 5.5. A new day counts too, in case the engine was down at the close.
        if new_day or change.phase is Phase.CLOSED:
            for book in state.books.values():
                spreads.close(self, book)
                self.clear(book, _CLOSED)
        if new_day:
            self._start_day()
        opens = change.phase is Phase.OPEN and (new_day or state.phase is not Phase.OPEN)
        state.day, state.phase, state.closes_at = change.day, change.phase, change.closes_at
        state.has_opened |= opens
        if change.snapshot_at > state.at:
            state.snapshot_at = change.snapshot_at
            self.wake_at(change.snapshot_at)
        self.out.changed.update(state.books)
        for book in state.books.values():
            book.passed = Passed()
        for book in state.books.values() if opens else ():
            matching.uncross(self, book)
            mid.cross(self, book)

    def _start_day(self) -> None:
        state = self.state
        for isin, book in state.books.items():
            # A day on which the market never opened, such as a Sunday, is not the previous day.
            if state.has_opened:
                volume = book.tape.volume
                book.previous_average = (
                    prices.average(book.tape.value, volume, prices.DECIMALS) if volume else None
                )
            book.tape, book.pricing = Tape(), None
            book.traded.clear()
            breakers.resume(self, isin)
        self._forget_ids()
        self.archive = Archive()
        self.out.sealed.clear()
        state.has_opened, state.last_trade_yesterday, state.snapshot_at = False, state.last_trade, 0

    def _fit(self, book: Book) -> None:
        listing, rules = book.listing, self.rules
        book.passed = Passed()
        min_order = listing.min_order_size or listing.min_size
        book.min_fill = 1 if rules.leftovers == "stay" else min_order
        book.min_rest = listing.min_size if rules.leftovers == "minimum quote" else book.min_fill
        matching.refill_or_drop(self, book)
        mid.follow_terms(self, book)
        self.out.changed.add(listing.isin)

    def _list(self, listing: inputs.Listing) -> None:
        book = self.state.books.get(listing.isin) or self.state.books.setdefault(
            listing.isin, Book.empty(listing)
        )
        if listing.in_yield != book.listing.in_yield:
            # Every figure of the old book is in the other unit, and its sides rank the other way.
            self.clear(book, "The bond is now quoted in another unit.")
            halted_until, book = book.halted_until, Book.empty(listing)
            self.state.books[listing.isin], book.halted_until = book, halted_until
        book.listing = listing
        if listing.suspended or not listing.trading:
            self.clear(
                book, "The bond is suspended." if listing.suspended else "The bond is no longer trading."
            )
        self._fit(book)

    def _clear_everywhere(self, reason: str, whose: Callable[[Slot], bool]) -> None:
        for book in self.state.books.values():
            self.clear(book, reason, whose)
            if book.mids:
                mid.cross(self, book)

    def _seat(self, seats: tuple[inputs.Seat, ...]) -> None:
        """Takes out whatever a firm may no longer hold."""
        state = self.state
        before, now = state.seats, {seat.firm: seat for seat in seats}
        lost = {firm for firm in before if firm not in now or now[firm].stopped}
        narrowed = {
            firm
            for firm, seat in now.items()
            if firm in before
            and seat.role is MemberRole.PRICE_TAKER
            and (before[firm].role is not seat.role or (before[firm].may_quote and not seat.may_quote))
        }
        state.seats = now
        self._follow_desks()
        for firm, seat in now.items():
            if firm in before and seat.role is not before[firm].role:
                for book in state.books.values():
                    book.unflag(firm)
        for number in [number for number, offer in state.offers.items() if offer.dealer in lost]:
            self.end_offer(number, "The dealer declined it.")
        reasons = {
            "Your firm's membership is no longer active.": lost - now.keys(),
            "Market staff have stopped your firm's trading.": lost & now.keys(),
            "Your firm's role has changed.": narrowed - lost,
        }
        # All of them first, so that no order trades with a firm that is on its way out.
        any_barred = bars.enforce(self, before, seats)
        for book in state.books.values() if lost or narrowed or any_barred else ():
            for reason, firms in reasons.items():
                self.clear(book, reason, lambda slot, firms=firms: slot.firm in firms)  # type: ignore[misc]
            if book.mids:
                mid.cross(self, book)

    def _take_composite(self, composite: inputs.Composite) -> None:
        book = self.state.books.get(composite.isin)
        # Two that are sent together may be stored in either order.
        if book and (book.composite is None or book.composite.received_at <= composite.received_at):
            book.composite = composite
            book.passed.calm.clear()
            breakers.after_composite(self, book, composite)
            mid.cross(self, book)
            self.out.changed.add(composite.isin)

    def _register(self, agreed: inputs.Registration) -> None:
        """EBM 4.8. The parties have agreed, but the market may have closed since, or stopped one."""
        state, rules = self.state, self.rules
        book, seats = (
            state.books.get(agreed.isin),
            [state.seats.get(firm) for firm in (agreed.buyer, agreed.seller)],
        )
        objection = checks.hours(state.phase, rules) or checks.bond(agreed.isin, book, rules)
        if agreed.day not in (None, state.day):
            objection = "It did not reach the book on the day that it was accepted.", rules.articles.hours
        if agreed.buyer == agreed.seller:
            objection = "A firm cannot trade with itself.", rules.articles.registration
        # Both parties read the reason, so a limit of one firm's own is not spelled out.
        usual = inputs.Seat("")
        if book and not objection:
            objection = checks.registered(agreed, book.listing, rules, usual)
            for seat in () if objection else seats:
                if seat is None or seat.stopped or bars.objection(seat, book.listing):
                    objection = "One of the parties may not trade now.", rules.articles.access
                elif checks.registered(agreed, book.listing, rules, seat):
                    objection = "It is outside the controls of one of the parties.", rules.articles.controls
        if objection or book is None:
            reason, article = objection or ("", "")
            self.out.registered.append(records.Registered(agreed.reference, None, f"{reason} ({article})"))
            return
        name = f"registration {agreed.reference}"
        buyer = Slot(agreed.buyer, agreed.buyer_trader, name, agreed.price, agreed.size, 0)
        seller = Slot(agreed.seller, agreed.seller_trader, name, agreed.price, agreed.size, 0)
        taker, resting = (buyer, seller) if agreed.buyer_proposed else (seller, buyer)
        number = self.trade(
            book,
            taker,
            resting,
            agreed.buyer_proposed,
            agreed.price,
            agreed.size,
            "registered",
            self.mid_before(book),
        )
        self.out.registered.append(records.Registered(agreed.reference, number, ""))

    def _strike_trade(self, cancelled: inputs.TradeCancelled) -> None:
        book = self.state.books.get(cancelled.isin)
        if book and cancelled.number > self.state.last_trade_yesterday:
            book.tape.strike(cancelled.number, cancelled.price, cancelled.size)
            breakers.forget(book, cancelled.number)
            self.out.changed.add(cancelled.isin)
        self.out.struck.append(cancelled.number)
        for firm in (cancelled.buyer, cancelled.seller):
            self.tell(firm, events.Cancelled(cancelled.trade, cancelled.isin))

    def _reprice_trade(self, change: inputs.TradeRepriced) -> None:
        book = self.state.books.get(change.isin)
        if book and change.number > self.state.last_trade_yesterday and change.size:
            book.tape.reprice(change.number, change.old_price, change.price, change.size)
            breakers.reprice(book, change.number, change.price)
            self.out.changed.add(change.isin)
        self.out.repriced[change.number] = change.price
        text = prices.text(change.price, book.listing.decimals if book else 2)
        for firm in (change.buyer, change.seller):
            self.tell(firm, events.Repriced(change.trade, change.isin, text))
