"""A calculator's FILE argument, where `-` is standard input."""

import sys
from pathlib import Path

from apps.core.tables import MAX_BYTES


def source_and_name(argument: str) -> tuple[Path | bytes, str]:
    if argument == "-":
        # One byte over, so that the reader sees that the limit was passed.
        return sys.stdin.buffer.read(MAX_BYTES + 1), "standard input"
    return Path(argument), argument
