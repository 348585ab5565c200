"""The content tells the format: files are often saved under the wrong extension."""

from apps.core.errors import Invalid
from apps.core.tables.limits import MAX_BYTES, MEGABYTE

ZIP = b"PK\x03\x04"
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"


def is_workbook(data: bytes, name: str) -> bool:
    """False for text. A file that can be neither is refused."""
    if len(data) > MAX_BYTES:
        raise Invalid(f"{name}: The limit is {MAX_BYTES // MEGABYTE} MB. Split the file.")
    if data.startswith(_OLD_OFFICE):
        raise Invalid(f"{name}: This is an old xls file, or has a password. Save it as plain xlsx or CSV.")
    return data.startswith(ZIP)
