"""auth.016 (RTS 22), for the firms that cannot report themselves (EBM 3.3.1 d and q).

A report that lacks an input is left out of the file, and the input is listed.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from typing import Any

from django.db.models import Exists, OuterRef, Q
from django.utils.translation import gettext as _
from lxml import etree

from apps.accounts.models import Organisation
from apps.core import bulk, xml
from apps.reporting import parties
from apps.reporting.models import Capacity, Filing, Flag, TraderIdentity
from apps.reporting.writers.job import Job
from apps.settlement.routing import Router
from apps.trading.models import Side, Trade, made_within

_NAMESPACE = xml.iso_20022("auth.016.001.03")
_START = f'<?xml version="1.0" encoding="UTF-8"?>\n<Document xmlns="{_NAMESPACE}"><FinInstrmRptgTxRpt>\n'
_END = "</FinInstrmRptgTxRpt></Document>\n"


class _Reporter:
    def __init__(self, job: Job) -> None:
        self.job, self.known, self.router = job, parties.Parties(job.market), Router(job.market.pk)
        self.lacking: list[object] = []

    def _need(self, value: Any, words: object) -> Any:
        if not value:
            self.lacking.append(words)
        return value

    def _lei(self, firm: Organisation) -> str:
        return str(self._need(firm.lei, parties.NO_LEI.format(firm.code)))

    def _names(self, trade: Trade, side: Side, firm: Organisation) -> dict[str, object]:
        operator = self._need(self.known.operator, parties.NO_OPERATOR)
        submitter = operator and self._need(operator.lei, parties.NO_OPERATOR_LEI)
        return {
            "TxId": f"{trade.code}{side[0].upper()}",
            "ExctgPty": self._lei(firm),
            "SubmitgPty": submitter,
        }

    def _counterparty(self, trade: Trade, firm: Organisation) -> str:
        """On a cleared trade it is the CCP."""
        if not trade.ccp:
            return self._lei(trade.seller if firm == trade.buyer else trade.buyer)
        way = self.router.way(trade, firm.pk)
        house = self._need(way.institution, way.lacks)
        return str(house and self._need(house.lei, parties.NO_CCP_LEI.format(house)))

    def _person(self, trade: Trade, party: str, firm: Organisation) -> xml.Tree:
        if algorithm := getattr(trade, f"{party}_algorithm"):
            return {"Algo": algorithm}
        trader = getattr(trade, f"{party}_trader_id")
        if not (one := self._need(self.known.identity(trader), self.known.no_identity(firm.code, trader))):
            return {}
        scheme = "SchmeNm/Prtry" if one.scheme == TraderIdentity.Scheme.CONCAT else "SchmeNm/Cd"
        return {
            "Prsn": {"CtryOfBrnch": one.branch_country, "Othr": {"Id": one.national_id, scheme: one.scheme}}
        }

    def _new(self, trade: Trade, side: Side, firm: Organisation) -> xml.Tree:
        names, bond, buys = self._names(trade, side, firm), trade.instrument.bond, side == Side.BUY
        if capacity := self._need(self.known.capacity(firm.code), parties.NO_CAPACITY.format(firm.code)):
            self._need(
                capacity == Capacity.OWN_ACCOUNT,
                _("{} trades for clients, whom the market does not know.").format(firm.code),
            )
        own, other = names["ExctgPty"], self._counterparty(trade, firm)
        person = self._person(trade, "buyer" if buys else "seller", firm)
        self._need(trade.cash_amount is not None, f"{trade}: {trade.missing}")
        terms = {
            "TradDt": trade.executed_at,
            "TradgCpcty": capacity,
            "Qty/NmnlVal": xml.Money(trade.size, bond.currency),
            f"Pric/Pric/{'Yld' if trade.instrument.in_yield else 'Pctg'}": trade.price.normalize(),
            "NetAmt": trade.cash_amount,
            "TradVn": self._need(self.job.market.rules.mic, parties.NO_MIC),
            "CtryOfBrnch": firm.country,
            "TradPlcMtchgId": trade.code,
        }
        # Field 61 has no code for a large-in-scale waiver. Field 62: the market is not told of short sales.
        is_illiquid = any(one.waiver == Flag.ILLIQUID for one in trade.publications.all())
        marks = {
            "WvrInd": "ILQD" if is_illiquid else None,
            "ShrtSellgInd": None if buys else "UNDI",
            "SctiesFincgTxInd": False,
        }
        return {
            "TxId": names["TxId"],
            "ExctgPty": own,
            "InvstmtPtyInd": False,
            "SubmitgPty": names["SubmitgPty"],
            "Buyr/AcctOwnr/Id/LEI": own if buys else other,
            "Sellr/AcctOwnr/Id/LEI": other if buys else own,
            "OrdrTrnsmssn/TrnsmssnInd": False,
            "Tx": terms,
            "FinInstrm/Id": bond.isin,
            "InvstmtDcsnPrsn": person,
            "ExctgPrsn": person,
            "AddtlAttrbts": marks,
        }

    def report(self, trade: Trade, side: Side, firm: Organisation, *, cancels: bool, is_new: bool) -> bool:
        """False if it lacks something."""
        self.lacking, job = [], self.job
        parts: list[xml.Tree] = [{"Cxl": self._names(trade, side, firm)}] if cancels else []
        parts += [{"New": self._new(trade, side, firm)}] if is_new else []
        job.gaps.update(set(map(str, self.lacking)))
        for part in () if self.lacking else parts:
            job.write(
                ("" if job.rows else _START)
                + etree.tostring(xml.element("Tx", part, _NAMESPACE), encoding="unicode")
                + "\n"
            )
            job.rows += 1
        return not self.lacking


def _sides(job: Job, known: parties.Parties, firm: Organisation) -> Iterator[tuple[Trade, bool]]:
    """The firm's trades that the file must speak of, each with whether a daily file has given it before."""
    report, market = job.report, job.market
    first = known.first_reported(firm.pk) if report.is_daily else report.first_day
    own = made_within(market, first, report.last_day).filter(Q(buyer=firm) | Q(seller=firm))
    own = own.filter(instrument__bond__isin=report.isin) if report.isin else own
    filed = (
        Filing.objects.filter(trade=OuterRef("pk"), firm=firm) if report.is_daily else Filing.objects.none()
    )
    is_as_filed = Exists(filed.filter(price=OuterRef("price"), cash_amount=OuterRef("cash_amount")))
    due = own.annotate(was_filed=Exists(filed)).filter(
        Q(~is_as_filed, cancelled_at=None) | Q(was_filed=True, cancelled_at__isnull=False)
    )
    whole = due.select_related("instrument__bond", "buyer", "seller").prefetch_related(
        "instrument__market", "rulebook_version", "publications"
    )
    for trade in whole.order_by("number").iterator(1_000):
        if trade.was_filed or known.is_reported(firm.pk, market.day_of(trade.executed_at)):
            yield trade, trade.was_filed


def _remember(outdated: dict[int, list[int]], filed: list[Filing]) -> None:
    for firm, trades in outdated.items():
        Filing.objects.filter(firm=firm, trade__in=trades).delete()
    bulk.insert(filed)


def write(job: Job) -> None:
    reporter, filed = _Reporter(job), list[Filing]()
    outdated: dict[int, list[int]] = defaultdict(list)
    firms = Organisation.objects.filter(
        pk__in=[one for one in reporter.known.ever_reported if job.report.firm_id in (None, one)]
    )
    for done, firm in enumerate(firms.order_by("code")):
        for trade, was_filed in _sides(job, reporter.known, firm):
            job.advance(done / len(firms))
            side, stands = Side.BUY if firm == trade.buyer else Side.SELL, trade.cancelled_at is None
            if reporter.report(trade, side, firm, cancels=was_filed, is_new=stands):
                outdated[firm.pk] += [trade.pk] * was_filed
                terms = {"price": trade.price, "cash_amount": trade.cash_amount}
                filed += [Filing(trade_id=trade.pk, firm=firm, **terms)] * stands
    if job.rows:
        job.write(_END)
    if job.report.is_daily:
        job.on_finish = partial(_remember, outdated, filed)
