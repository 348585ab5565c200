"""One writer for each kind of report."""

from collections.abc import Callable

from apps.reporting.models import Report
from apps.reporting.writers import order_records, quality, ratios, transactions
from apps.reporting.writers.job import Job

WRITERS: dict[str, Callable[[Job], None]] = {
    Report.Kind.ORDERS: order_records.write,
    Report.Kind.RATIOS: ratios.write,
    Report.Kind.QUALITY: quality.write,
    Report.Kind.TRANSACTIONS: transactions.write,
}
