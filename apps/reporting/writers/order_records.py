"""RTS 24, Annex, Table 2: a row for each event of each order, and for each change of phase."""

from collections import Counter
from collections.abc import Callable, Sequence
from datetime import date
from typing import Any

from apps.core import xml
from apps.core.tables.export import csv_cell
from apps.instruments.models import Instrument
from apps.reporting import parties
from apps.reporting.flow import orders
from apps.reporting.writers.job import Job
from apps.trading.engine import prices, records
from apps.trading.models import trade_code

_FIELDS = """
    submitting_entity dea client investment_decision execution_within_firm non_executing_broker
    trading_capacity liquidity_provision date_and_time validity_period order_restriction validity_time
    priority_time priority_size sequence_number segment_mic order_book isin date_of_receipt order_id event
    order_type order_type_class limit_price additional_limit_price stop_price pegged_limit_price
    transaction_price price_currency leg_2_currency price_notation buy_sell order_status quantity_notation
    quantity_currency initial_quantity remaining_quantity displayed_quantity traded_quantity
    minimum_acceptable_quantity minimum_executable_size mes_first_execution_only passive_only
    passive_or_aggressive self_execution_prevention strategy_id routing_strategy transaction_id trading_phase
    indicative_auction_price indicative_auction_volume
"""
HEADINGS = [f"{number}_{name}" for number, name in enumerate(_FIELDS.split(), start=1)]
_Sender = tuple[str, int | None, str]


class _Recorder(orders.Watcher):
    def __init__(
        self, job: Job, day: date, known: parties.Parties, put: Callable[[Sequence[Any]], None]
    ) -> None:
        report, market = job.report, job.market
        self.job, self.known, self.put, self.day = job, known, put, day.isoformat()
        self.firm, self.isin = report.firm.code if report.firm else "", report.isin
        self.mic, self.prefix, self.ends = (
            market.rules.mic or "",
            f"{market.pk}{day:%Y%m%d}-",
            xml.text(market.end_of(day)),
        )
        self.currencies = dict(
            Instrument.objects.filter(market=market).values_list("bond__isin", "bond__currency")
        )
        self.sequence = 0
        self.sent: Counter[_Sender] = Counter()
        self._senders: dict[_Sender, tuple[str, str, str]] = {}
        self._second, self._stamp = 0, ""

    def _time(self, at: int) -> str:
        second, micro = divmod(at, prices.SECOND)
        if second != self._second:
            self._second, self._stamp = second, f"{prices.moment(at):%Y-%m-%dT%H:%M:%S}"
        return f"{self._stamp}.{micro:06d}Z"

    def _sender(self, firm: str, trader: int | None, algorithm: str) -> tuple[str, str, str]:
        person = csv_cell(algorithm) or getattr(self.known.identity(trader), "national_id", "")
        return self.known.lei(firm), person, self.known.capacity(firm)

    def note_gaps(self) -> None:
        for (firm, trader, _algorithm), rows in self.sent.items():
            lei, person, capacity = self._senders[firm, trader, _algorithm]
            lacking = [
                not self.mic and str(parties.NO_MIC),
                not lei and parties.NO_LEI.format(firm),
                not person and self.known.no_identity(firm, trader),
                not capacity and parties.NO_CAPACITY.format(firm),
            ]
            self.job.gaps.update({words: rows for words in lacking if words})

    def status(self, isin: str, status: str) -> None:
        if not (isin and self.isin) or isin == self.isin:
            row = [""] * len(HEADINGS)
            row[8], row[15], row[16], row[17] = self._time(self.flow.at), self.mic, isin, isin
            row[48] = status or self.flow.state.phase.value
            self.put(row)

    def order(self, event: str, order: orders.Order, fill: records.Fill | None) -> None:
        self.sequence += 1
        if (self.firm and order.firm != self.firm) or (self.isin and order.isin != self.isin):
            return
        key, flow, isin = (order.firm, order.trader, order.algorithm), self.flow, order.isin
        lei, person, capacity = self._senders.get(key) or self._senders.setdefault(key, self._sender(*key))
        self.sent[key] += 1
        book, now = flow.state.books.get(isin), self._time(flow.at)
        is_mid, rests = order.kind == orders.MID, order.validity == orders.FOR_THE_DAY
        limit = "" if order.price is None else prices.text(order.price, 2)
        priority = (
            ""
            if not rests or event == orders.REJECTED
            else now
            if order.priority_at == flow.at
            else self._time(order.priority_at)
        )
        # A rejected order may name a bond that we do not list, in its sender's own words.
        code = isin if book else csv_cell(isin)
        # fmt: off
        self.put((
            lei, "false", "", person, person, "", capacity, "true" if order.making else "false",
            now, order.validity, "", self.ends if rests else "", priority, "", self.sequence,
            self.mic, f"{code}-MID" if is_mid else code, code, self.day, f"{self.prefix}{order.number}",
            event, order.kind, "LMTO", "" if is_mid else limit, "", "", limit if is_mid else "",
            prices.text(fill.price, 2) if fill else "", "", "",
            ("YIEL" if book.listing.in_yield else "PERC") if book else "",
            "BUYI" if order.buys else "SELL",
            "FIRM" if order.kind == orders.QUOTE else "ACTI" if order.left else "INAC",
            "NOML", self.currencies.get(isin, ""), order.size, order.left, order.shown,
            fill.size if fill else "", order.size if order.validity == orders.FILL_OR_KILL else "",
            order.min_execution or "", "false" if order.min_execution else "", "false",
            ("AGRE" if order.buys == fill.buyer_aggressed else "PASV") if fill else "", "true", "", "",
            trade_code(self.job.market.pk, fill.number) if fill else "",
            flow.statuses.get(isin) or flow.state.phase.value, "", "",
        ))
        # fmt: on


def write(job: Job) -> None:
    known, put = parties.Parties(job.market), job.table(HEADINGS)
    for day in job.report.days:
        job.follow(day, recorder := _Recorder(job, day, known, put))
        recorder.note_gaps()
