"""Takes in an uploaded file."""

import io
import shutil
import zipfile
from typing import Any

from django.core.files import File
from django.utils.translation import gettext as _

from apps.core.documents import MAX_MEGABYTES
from apps.core.errors import Invalid

MAX_XML_MEGABYTES = 100


def content(file: "File[Any]") -> tuple[str, bytes]:
    """FIRDS XML is so wordy that a large file is kept zipped, as ESMA publishes it."""
    name = file.name or "file"
    if file.size <= MAX_MEGABYTES * 2**20:
        return name, file.read()
    if not file.read(100).lstrip(b"\xef\xbb\xbf\xff\xfe\x00 \t\r\n").startswith(b"<"):
        message = _("{name} is larger than the limit of {limit} MB. Split it.")
        raise Invalid(message.format(name=name, limit=MAX_MEGABYTES), field="file")
    file.seek(0)
    packed = io.BytesIO()
    with (
        zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as archive,
        archive.open("firds.xml", "w") as member,
    ):
        shutil.copyfileobj(file, member)
    return f"{name}.zip", packed.getvalue()
