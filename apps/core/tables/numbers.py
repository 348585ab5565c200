"""Numbers, with a decimal point or a decimal comma."""

import re
from collections.abc import Iterable, Set
from decimal import Decimal

from apps.core.errors import Invalid
from apps.core.tables.text import clean, excerpt

MAX_LENGTH = 60

_SIGNS = str.maketrans("\u2212\u2010\u2011\u2012\u2013\u2019", "-----'")
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_ACCOUNTING_NEGATIVE = re.compile(r"^\((.+)\)$|^(.+)-$")
# Most figures have no grouping, and not the three decimals that could be taken for it.
_PLAIN = re.compile(r"-?\d+(?:([.,])(?:\d\d?|\d{4,}))?", re.ASCII)
_FLOAT_NOISE = re.compile(r"\.\d*(?:0{6}|9{6})\d{0,2}[1-9]$")
_SPELLINGS = {
    mark: re.compile(
        rf"""(?P<sign>[-+]?)\ ?(?=[{mark}]?\d)
        (?P<whole>\d*|[1-9]\d{{0,2}}(?P<group>[{other}\ '])\d{{3}}(?:(?P=group)\d{{3}})*)
        (?:[{mark}](?P<fraction>\d*))?
        (?P<exponent>[eE][-+]?\d{{1,2}})?""",
        re.VERBOSE | re.ASCII,
    )
    for mark, other in (".,", ",.")
}


def parse_decimal(text: str, *, marks: Set[str] = frozenset(), small: bool = False) -> Decimal:
    """Read one number. A percent sign is dropped, since our rates are in percent already.

    Only a number like 2,515 reads two ways. It is settled by `marks`, the decimal marks that its file uses
    elsewhere, or by `small`, which says that such figures do not reach the thousands.
    """
    readings = _readings(text)
    if not readings:
        raise Invalid(f"{excerpt(text)} is not a number.")
    if len(set(readings.values())) == 1:
        return readings.popitem()[1]
    own, other = (",", ".") if "," in text else (".", ",")
    if marks == {own} or (small and not marks):
        return readings[own]
    if marks == {other} and not small:
        return readings[other]
    raise Invalid(
        f"{excerpt(text)} could be {readings[own]} or {readings[other]}. "
        "Use one decimal mark throughout, and no thousands separator."
    )


def decimal_marks(texts: Iterable[str]) -> frozenset[str]:
    """The decimal marks shown by those numbers that read only one way."""
    return frozenset(mark for found in map(_readings, texts) if len(found) == 1 for mark in found)


def is_number(text: str) -> bool:
    return bool(_readings(text))


def _readings(text: str) -> dict[str, Decimal]:
    """The number's value under each decimal mark that fits it."""
    if len(text) > MAX_LENGTH:
        return {}
    if plain := _PLAIN.fullmatch(text):
        return dict.fromkeys(plain[1] or ".,", _denoised(text.replace(",", ".")))
    # A leading apostrophe is how a spreadsheet is told to keep a number as text.
    text = clean(text).translate(_SIGNS).translate(_FULL_WIDTH).removeprefix("'")
    text = _ACCOUNTING_NEGATIVE.sub(r"-\1\2", text.removesuffix("%").strip()).removesuffix("%").strip()
    readings = {}
    for mark, spelling in _SPELLINGS.items():
        if match := spelling.fullmatch(text):
            sign, whole, group, fraction, exponent = match.groups("")
            readings[mark] = _denoised(f"{sign}{whole.replace(group, '')}.{fraction}{exponent}")
    return readings


def _denoised(text: str) -> Decimal:
    """A program that prints floats writes 88.04 as 88.03999999999999."""
    number = Decimal(text)
    is_noisy = len(text) > 16 and _FLOAT_NOISE.search(text) and len(number.as_tuple().digits) in (16, 17)
    return Decimal(f"{float(number):.14g}") if is_noisy else number
