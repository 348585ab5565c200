"""Prices as dealers write them: 99-16 is 99 and 16/32, a `+` adds half a 32nd, and a digit eighths."""

import re
from decimal import Decimal

from apps.core.errors import Invalid

TICKS = frozenset(Decimal(1) / parts for parts in (32, 64, 128, 256))
_WRITTEN = re.compile(r"([0-9]{1,3})[-'’:–]([0-9]+)\s*([+½¼¾]?)")
_EIGHTHS = {"": 0, "¼": 2, "+": 4, "½": 4, "¾": 6}


def written(price: Decimal) -> str | None:
    """None for a price that is no whole number of 256ths."""
    if price < 0 or (price * 256) % 1:
        return None
    whole, rest = divmod(int(price * 256), 256)
    return f"{whole}-{rest // 8:02d}" + {0: "", 4: "+"}.get(rest % 8, str(rest % 8))


def read(text: str) -> Decimal | None:
    """None for text that is not meant as 32nds."""
    if not (parts := _WRITTEN.fullmatch(text.strip())):
        return None
    whole, digits, sign = parts.groups()
    if not 2 <= len(digits) <= 3 - len(sign) or int(digits[:2]) > 31 or digits[2:] in ("8", "9"):
        raise Invalid(
            f"{text[:30]} is not a price in 32nds. Give two digits from 00 to 31, and then a + or "
            "eighths from 0 to 7, as in 99-05, 99-05+ or 99-052."
        )
    return Decimal(int(whole) * 256 + int(digits[:2]) * 8 + int(digits[2:] or _EIGHTHS[sign])) / 256
