"""Private files. Whoever a record confides in may download its documents, and nobody else."""

import hashlib
from pathlib import PurePath
from typing import Any

from django.core.files import File
from django.db.models import QuerySet
from django.http import HttpResponse
from django.utils.http import content_disposition_header
from django.utils.translation import gettext as _

from apps.core import clock
from apps.core.actors import Actor, Role
from apps.core.errors import Invalid, NotFound
from apps.core.models import Document, DocumentContent, Record
from apps.core.notices import one_line

MAX_MEGABYTES = 20
MAX_PER_RECORD = 50
MAX_MEGABYTES_A_SIDE = 100
_OURS = "system"
EXTENSIONS = ("pdf", "png", "jpg", "jpeg", "txt", "csv", "doc", "docx", "xls", "xlsx", "odt", "ods", "zip")


def of(record: Record) -> QuerySet[Document]:
    return Document.objects.filter(**record.reference, removed_at=None)


def visible(record: Record, actor: Actor) -> QuerySet[Document]:
    if not record.confides_in(actor):
        return Document.objects.none()
    return of(record) if record.shows_internals_to(actor) else of(record).filter(internal=False)


def keep(
    record: Record,
    *,
    kind: str,
    label: object,
    name: str,
    data: bytes,
    internal: bool = False,
    source: str = _OURS,
) -> Document:
    """For a file that we made. No number of uploads can stand in its way."""
    document = Document.objects.create(
        **record.reference,
        kind=kind,
        label=str(label),
        name=one_line(name),
        size=len(data),
        sha256=hashlib.sha256(data).hexdigest(),
        added_at=clock.now(),
        internal=internal,
        source=source,
    )
    DocumentContent.objects.create(document=document, data=data)
    return document


def attach(
    record: Record,
    *,
    kind: str,
    label: object,
    name: str,
    data: bytes,
    is_read: bool = False,
    internal: bool = False,
    source: str = "",
) -> Document:
    """`is_read` is for a file whose content the caller has checked, whatever its name."""
    name = one_line(name)
    if not is_read and PurePath(name).suffix.lower().lstrip(".") not in EXTENSIONS:
        message = _("{name} is not a kind of file that is accepted. Use one of: {kinds}.")
        raise Invalid(message.format(name=name, kinds=", ".join(EXTENSIONS)), field="file")
    if len(data) > MAX_MEGABYTES * 2**20:
        message = _("{name} is larger than the limit of {limit} MB.")
        raise Invalid(message.format(name=name, limit=MAX_MEGABYTES), field="file")
    sizes = Document.objects.filter(**record.reference, source=source).values_list("size", flat=True)
    if len(sizes) >= MAX_PER_RECORD:
        raise Invalid(_("A record takes at most {} uploads.").format(MAX_PER_RECORD), field="file")
    if source and sum(sizes) + len(data) > MAX_MEGABYTES_A_SIDE * 2**20:
        raise Invalid(_("Each side can upload {} MB to a record.").format(MAX_MEGABYTES_A_SIDE), field="file")
    return keep(record, kind=kind, label=label, name=name, data=data, internal=internal, source=source)


def upload(
    record: Record, file: File[Any] | None, actor: Actor, kind: str, label: object, *, internal: bool = False
) -> None:
    """A form's optional file."""
    if file:
        source = "firm" if actor.is_firm else "board" if actor.has({Role.APPEALS_BOARD}) else "staff"
        attach(
            record,
            kind=kind,
            label=label,
            name=file.name or "",
            data=file.read(),
            internal=internal,
            source=source,
        )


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
