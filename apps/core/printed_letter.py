"""Prints a letter. Its particulars come from the record, so no edit of its text can misstate them."""

import io
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from django.utils.translation import gettext as _


class Page(NamedTuple):
    sender: str
    addressee: str
    day: str
    subject: str
    text: str
    particulars: Sequence[tuple[object, object]]
    is_draft: bool = False


def as_pdf(page: Page) -> bytes:
    # Importing reportlab would slow every process's start.
    from reportlab.lib.pagesizes import A4
    from reportlab.platypus import HRFlowable, SimpleDocTemplate

    from apps.core.tables.pdf import GREY, LINE, load_fonts, paragraph

    def passages(text: object, **style: Any) -> list[Any]:
        return [
            paragraph(one, 10, **style) for one in re.split(r"\n\s*\n", str(text).replace("\r", "").strip())
        ]

    def frame(canvas: Any, document: Any) -> None:
        canvas.setFont("Regular", 8)
        canvas.setFillColor(GREY)
        canvas.drawString(document.leftMargin + 6, 36, page.subject[:110])
        canvas.drawRightString(A4[0] - document.rightMargin - 6, 36, str(document.page))
        if page.is_draft:
            canvas.setFont("Bold", 12)
            canvas.drawRightString(A4[0] - document.rightMargin - 6, A4[1] - 48, _("DRAFT, NOT SENT"))

    load_fonts()
    story = [
        paragraph(page.sender, 16, "Bold"),
        HRFlowable("100%", 0.6, color=LINE, spaceBefore=6, spaceAfter=18),
        paragraph(page.addressee, 10, spaceAfter=12),
        paragraph(page.day, 10, textColor=GREY, spaceAfter=18),
        paragraph(page.subject, 12, "Bold", spaceAfter=12),
        *passages(page.text, spaceAfter=8),
        HRFlowable("100%", 0.6, color=LINE, spaceBefore=10, spaceAfter=4),
    ]
    for label, value in page.particulars:
        if value not in (None, ""):
            story += [
                paragraph(str(label), 9, "Bold", spaceBefore=6, keepWithNext=1),
                *passages(value, spaceAfter=3),
            ]
    file = io.BytesIO()
    document = SimpleDocTemplate(file, pagesize=A4, title=page.subject, author=page.sender, topMargin=60)
    document.build(story, onFirstPage=frame, onLaterPages=frame)
    return file.getvalue()
