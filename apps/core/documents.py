"""Private files. Whoever a record confides in may download its documents, and nobody else."""

import hashlib
from pathlib import PurePath

from django.db.models import QuerySet
from django.http import HttpResponse
from django.utils.http import content_disposition_header
from django.utils.translation import gettext as _

from apps.core import clock
from apps.core.actors import Actor
from apps.core.errors import Invalid, NotFound
from apps.core.models import Document, DocumentContent, Record
from apps.core.notices import one_line

MAX_MEGABYTES = 20
MAX_PER_RECORD = 50
EXTENSIONS = ("pdf", "png", "jpg", "jpeg", "txt", "csv", "doc", "docx", "xls", "xlsx", "odt", "ods", "zip")


def of(record: Record) -> QuerySet[Document]:
    return Document.objects.filter(**record.reference, removed_at=None)


def visible(record: Record, actor: Actor) -> QuerySet[Document]:
    return of(record) if record.confides_in(actor) else Document.objects.none()


def attach(
    record: Record, *, kind: str, label: object, name: str, data: bytes, is_read: bool = False
) -> Document:
    """`is_read` is for a file whose content the caller has checked, whatever its name."""
    name = one_line(name)
    if not is_read and PurePath(name).suffix.lower().lstrip(".") not in EXTENSIONS:
        message = _("{name} is not a kind of file that is accepted. Use one of: {kinds}.")
        raise Invalid(message.format(name=name, kinds=", ".join(EXTENSIONS)), field="file")
    if len(data) > MAX_MEGABYTES * 2**20:
        message = _("{name} is larger than the limit of {limit} MB.")
        raise Invalid(message.format(name=name, limit=MAX_MEGABYTES), field="file")
    if Document.objects.filter(**record.reference).count() >= MAX_PER_RECORD:
        raise Invalid(_("A record takes at most {} uploads.").format(MAX_PER_RECORD), field="file")
    document = Document.objects.create(
        **record.reference,
        kind=kind,
        label=str(label),
        name=name,
        size=len(data),
        sha256=hashlib.sha256(data).hexdigest(),
        added_at=clock.now(),
    )
    DocumentContent.objects.create(document=document, data=data)
    return document


def download(record: Record, actor: Actor, pk: int) -> HttpResponse:
    document = visible(record, actor).filter(pk=pk).first()
    if document is None:
        raise NotFound(_("There is no document {}.").format(pk))
    # Never shown inline: an uploaded page must not run as one of ours.
    return HttpResponse(
        bytes(document.content.data),
        content_type="application/octet-stream",
        headers={
            "Content-Disposition": content_disposition_header(True, document.name) or "attachment",
            "Cache-Control": "private, no-store",
        },
    )
