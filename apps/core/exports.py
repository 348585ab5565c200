"""Any list as a file: the same rows and columns that its reader may see, with an audit entry."""

from datetime import datetime
from typing import Any

from django.db.models import QuerySet
from django.http import HttpResponse
from django.utils import timezone
from django.utils.http import content_disposition_header
from django.utils.translation import gettext as _

from apps.core import audit, clock
from apps.core.errors import Invalid
from apps.core.registry import Resource
from apps.core.tables import export

MAX_ROWS = 50_000
FORMATS = {
    "csv": (export.as_csv, "text/csv; charset=utf-8"),
    "xlsx": (export.as_xlsx, "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"),
}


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
    headers = {"Content-Disposition": content_disposition_header(True, name) or "attachment"}
    return HttpResponse(content, content_type=content_type, headers=headers)
