"""What an institution says of an instruction. Statuses can come twice, or out of order."""

import re
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from typing import Any, NamedTuple

from django.core.files import File
from django.db.models import TextChoices
from django.utils.translation import gettext_lazy as _

from apps.core import audit, bulk, formats, scoping
from apps.core.actors import Actor
from apps.core.errors import Invalid
from apps.core.tables.columns import Column
from apps.core.tables.reader import read_table
from apps.markets.models import Market
from apps.settlement import instructing
from apps.settlement.models import Instruction
from apps.trading import anonymity
from apps.trading.models import Trade, hold_dealing

State = Instruction.State
MOST_ROWS = 20_000


class Status(TextChoices):
    ACKNOWLEDGED = "acknowledged", _("Acknowledged")
    MATCHED = "matched", _("Matched")
    FAILING = "failing", _("Pending or failing")
    SETTLED = "settled", _("Settled")
    REJECTED = "rejected", _("Rejected")
    CANCELLED = "cancelled", _("Cancelled")
    CANCELLATION_REFUSED = "cancellation_refused", _("Cancellation refused")


# With ISO 15022's codes, which gateways give.
_SPELLINGS = {
    **{one.value: one for one in Status},
    **dict.fromkeys(("accepted", "pack"), Status.ACKNOWLEDGED),
    **dict.fromkeys(("pending", "pend", "penf", "failed"), Status.FAILING),
    **dict.fromkeys(("canceled", "cand"), Status.CANCELLED),
    **dict.fromkeys(("denied", "dend"), Status.CANCELLATION_REFUSED),
    "mach": Status.MATCHED,
    "sett": Status.SETTLED,
    "rejt": Status.REJECTED,
}
_COLUMNS = (
    Column("reference", aliases=("ref", "txid", "instruction", "transaction id")),
    Column("status"),
    Column("reason", optional=True),
    Column("day", "date", aliases=("date", "settled on", "settlement date"), optional=True),
)
_WRITTEN = ("state", "answer_by", "settled_on", "reason", "problem")


class Line(NamedTuple):
    row: int
    reference: str
    status: str = ""
    reason: str = ""
    day: date | None = None
    # Why it cannot be read.
    fault: str = ""


def read_file(file: File[Any]) -> Iterator[Line]:
    rows = read_table(file.read(), _COLUMNS, name=file.name or "")
    if len(rows) > MOST_ROWS:
        raise Invalid(_("A file holds at most {:,} statuses.").format(MOST_ROWS), field="file")
    for row in rows:
        try:
            reason, day = (
                row.text("reason") if row.has("reason") else "",
                row.date("day") if row.has("day") else None,
            )
            yield Line(row.number, row.text("reference"), row.text("status"), reason[:500], day)
        except Invalid as refusal:
            yield Line(row.number, "", fault=refusal.message)


def read_rows(rows: Sequence[Mapping[str, Any]]) -> Iterator[Line]:
    return (Line(number, **row) for number, row in enumerate(rows, start=1))


def _status(text: str) -> Status:
    if (status := _SPELLINGS.get(re.sub(r"[\s-]+", "_", text.strip().lower()))) is None:
        raise Invalid(
            _("{text!r} is not a status. Use one of: {known}.").format(
                text=text[:30], known=", ".join(Status.values)
            )
        )
    return status


def _settle(one: Instruction, day: date | None, today: date) -> None:
    if not one.settlement_date <= (day := day or today) <= today:
        message = _("It cannot have settled on {day}. It was due on {due}, and today is {today}.")
        days = {"day": day, "due": one.settlement_date, "today": today}
        raise Invalid(
            message.format(**{name: formats.day(value) for name, value in days.items()}), field="day"
        )
    one.take_status(State.SETTLED)
    one.settled_on = day
    if not one.is_current:
        one.problem = str(
            _("It settled, though it had been cancelled or replaced. The parties must put it right.")
        )


def _move(one: Instruction, status: Status, day: date | None, today: date) -> None:
    is_cancelling = one.state == State.CANCELLING
    if status == Status.SETTLED:
        _settle(one, day, today)
    elif status == Status.CANCELLATION_REFUSED or (is_cancelling and status == Status.REJECTED):
        # A rejection may be of the cancellation, so the instruction is taken to stand.
        if not is_cancelling:
            raise Invalid(_("We are not waiting for it to be cancelled."))
        one.problem = str(_("The institution has refused to cancel it."))
    elif status in (Status.CANCELLED, Status.REJECTED):
        one.take_status(status.value)
        one.problem = ""
    elif is_cancelling:
        # It answers the instruction, and the cancellation is still unanswered.
        return
    elif status == Status.MATCHED or one.state == State.SENT:
        one.take_status(State.MATCHED if status == Status.MATCHED else State.ACKNOWLEDGED)
    one.answer_by = None


def _fit_for_its_firm(one: Instruction, words: str) -> str:
    """EBM 4.6.5."""
    if words and one.trade.ccp:
        other = one.trade.seller if one.firm_id == one.trade.buyer_id else one.trade.buyer
        if anonymity.names(words, other):
            return str(_("The reason is withheld, as it names the other party to a CCP trade."))
    return words


def apply(one: Instruction, text: str, reason: str, day: date | None, today: date) -> bool:
    """In memory. False if it says nothing new."""
    status, before = _status(text), [getattr(one, name) for name in _WRITTEN]
    if one.institution_id is None or one.state == State.HELD:
        raise Invalid(_("It has not been sent."))
    if one.state in (State.SETTLED, State.REJECTED, State.CANCELLED):
        is_end = status in (Status.SETTLED, Status.REJECTED, Status.CANCELLED)
        if is_end and (status == Status.SETTLED) != (one.state == State.SETTLED):
            raise Invalid(_("It is already {}.").format(one.get_state_display().lower()))
        return False
    _move(one, status, day, today)
    one.reason = _fit_for_its_firm(one, reason) or ("" if one.state != before[0] else one.reason)
    if [getattr(one, name) for name in _WRITTEN] == before:
        return False
    if one.problem or (one.is_current and status in (Status.REJECTED, Status.CANCELLED)):
        instructing.tell_of(one, status.label.lower(), one.problem or one.reason)
    return True


def _locked(lines: Sequence[Line], actor: Actor) -> dict[str, Instruction]:
    named = scoping.scope(Instruction, actor).filter(
        code__in={one.reference.strip().upper() for one in lines}
    )
    trades = Trade.objects.filter(pk__in=named.values("trade"))
    # Market by market, as a correction to a bond takes them.
    for market in Market.objects.filter(pk__in=named.values("market")):
        if market.rules.requests:
            hold_dealing(market.pk)
        list(trades.filter(market=market).order_by("pk").select_for_update(no_key=True).values_list("pk"))
    return {one.code: one for one in named.prefetch_related("rulebook_version")}


def take(lines: Sequence[Line], actor: Actor) -> dict[str, Any]:
    """The fields of the batch that records them."""
    known, changed, refusals, applied = _locked(lines, actor), {}, [], 0
    today = {
        market.pk: market.today
        for market in Market.objects.filter(pk__in={one.market_id for one in known.values()})
    }
    for line in lines:
        try:
            if line.fault or (one := known.get(line.reference.strip().upper())) is None:
                raise Invalid(line.fault or _("There is no instruction with this reference."))
            before = one.state
            if apply(one, line.status, line.reason, line.day, today[one.market_id]):
                changed[one.pk], applied, status = one, applied + 1, _status(line.status)
                details = {"reason": one.reason, "settled_on": one.settled_on}
                audit.write(
                    audit.entry(
                        one, "report_status", status.label, actor=actor, details=details, from_state=before
                    )
                )
        except Invalid as refusal:
            refusals.append({"row": line.row, "reference": line.reference[:40], "reason": refusal.message})
    bulk.update(list(changed.values()), _WRITTEN)
    for one in changed.values():
        instructing.stop_its_successor(one)
    unchanged = len(lines) - applied - len(refusals)
    return {"markets": sorted(today), "applied": applied, "unchanged": unchanged, "refusals": refusals}
