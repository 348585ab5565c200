"""RTS 9: each firm's ratio of unexecuted orders to transactions, in each bond on each day."""

from apps.core.tables.export import csv_cell
from apps.reporting import parties
from apps.reporting.flow.counting import Counter
from apps.reporting.writers.job import Job, decimal

HEADINGS = (
    *("day", "firm", "lei", "isin", "orders", "transactions", "ratio_by_number"),
    *("order_volume", "traded_volume", "ratio_by_volume", "rejected_orders"),
)


def write(job: Job) -> None:
    report, known, put = job.report, parties.Parties(job.market), job.table(HEADINGS)
    for day in report.days:
        job.follow(day, counter := Counter())
        for (firm, isin), one in sorted(counter.counts.items()):
            if (report.firm and firm != report.firm.code) or report.isin not in ("", isin):
                continue
            if not known.lei(firm):
                job.gaps[parties.NO_LEI.format(firm)] += 1
            by_number, by_volume = (decimal(ratio, 2) for ratio in one.ratios or (None, None))
            counts = (one.orders, one.transactions, by_number, one.order_volume, one.traded_volume, by_volume)
            put((day, firm, known.lei(firm), csv_cell(isin), *counts, one.rejected))
