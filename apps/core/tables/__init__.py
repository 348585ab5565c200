"""Reads a table from a CSV or xlsx file as people save them. What is ambiguous is refused, not guessed."""

from apps.core.tables.columns import Column
from apps.core.tables.dates import ORDERS, AmbiguousDate
from apps.core.tables.limits import MAX_BYTES
from apps.core.tables.numbers import parse_decimal
from apps.core.tables.reader import read_table
from apps.core.tables.rows import Row

__all__ = ["MAX_BYTES", "ORDERS", "AmbiguousDate", "Column", "Row", "parse_decimal", "read_table"]
