"""Any list, or a record's report, as a file: just what its reader may see, with an audit entry."""

from datetime import datetime
from typing import Any

from django.db.models import QuerySet
from django.http import HttpResponse
from django.utils import timezone
from django.utils.http import content_disposition_header
from django.utils.translation import gettext as _

from apps.core import audit, clock, formats
from apps.core.errors import Invalid
from apps.core.models import Record
from apps.core.registry import Resource
from apps.core.tables import export
from apps.core.tables.report import Report

MAX_ROWS = 50_000
FORMATS = {
    "csv": (export.as_csv, "text/csv; charset=utf-8"),
    "xlsx": (export.as_xlsx, "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"),
}
REPORT_FORMATS = {kind: media for kind, (_write, media) in FORMATS.items()} | {"pdf": "application/pdf"}


def attachment(name: str, content: bytes, content_type: str) -> HttpResponse:
    headers = {"Content-Disposition": content_disposition_header(True, name) or "attachment"}
    return HttpResponse(content, content_type=content_type, headers=headers)


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return _("Yes") if value else _("No")
    return timezone.localtime(value) if isinstance(value, datetime) else value


def download(user: Any, resource: Resource[Any], records: QuerySet[Any], kind: str) -> HttpResponse:
    actor, count = user.actor, records[: MAX_ROWS + 1].count()
    if count > MAX_ROWS:
        raise Invalid(_("An export holds at most {:,} rows. Narrow the list first.").format(MAX_ROWS))
    columns = resource.columns_for(actor, exporting=True)
    rows = ([_cell(column.value(record, actor)) for column in columns] for record in records.iterator(2_000))
    write, content_type = FORMATS[kind]
    content = write([column.label for column in columns], rows)
    name = f"{resource.name}-{timezone.localdate(clock.now())}.{kind}"
    audit.write(
        audit.entry(user, "export", _("Exported a list"), actor=actor, details={"file": name, "rows": count})
    )
    return attachment(name, content, content_type)


def note_download(user: Any, name: str) -> None:
    audit.write(
        audit.entry(user, "download", _("Downloaded a report"), actor=user.actor, details={"file": name})
    )


def report(user: Any, resource: Resource[Any], record: Record, kind: str) -> HttpResponse:
    assert resource.report is not None
    return as_file(user, resource.report(record, user.actor), kind)


def as_file(user: Any, made: Report, kind: str) -> HttpResponse:
    if kind == "pdf":
        # Importing reportlab would slow every process's start.
        from apps.core.tables.pdf import as_pdf

        content = as_pdf(made, formats.text)
    else:
        tables = [
            (str(made.tables[0].title), *made.flat()),
            *((str(one.title), *one[1:]) for one in made.tables[1:]),
        ]
        sheets = [
            (title, headings, [list(map(_cell, row)) for row in rows]) for title, headings, rows in tables
        ]
        content = export.as_workbook(sheets) if kind == "xlsx" else export.as_csv(*sheets[0][1:])
    note_download(user, f"{made.name}.{kind}")
    return attachment(f"{made.name}.{kind}", content, REPORT_FORMATS[kind])
