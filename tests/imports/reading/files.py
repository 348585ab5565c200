import csv
import io
from datetime import date

from apps.imports.reading import entries, survey

TODAY = date(2026, 1, 5)
OAT, OLO = "FR00TEST0016", "BE00TEST0015"


def encoded(data):
    return data.encode() if isinstance(data, str) else data


def surveyed(data, kind="bonds"):
    return survey(encoded(data), kind, name="list")


def guessed(data, kind="bonds"):
    found = surveyed(data, kind)
    return {field: found.headings[place] for field, place in found.mapping.items()}


def read(data, kind="bonds", *, mapping=None, date_order=None, **options):
    mapping = surveyed(data, kind).mapping if mapping is None else mapping
    options |= {"name": "list", "mapping": mapping, "date_order": date_order, "today": TODAY}
    return list(entries(encoded(data), kind, **options))


def column(heading, *cells, kind="bonds", **options):
    """The entries of a file with one column beside the ISIN."""
    text = io.StringIO()
    csv.writer(text).writerows([("isin", heading), *((OAT, cell) for cell in cells)])
    return read(text.getvalue(), kind, **options)
