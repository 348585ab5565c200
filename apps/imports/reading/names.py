"""What a bond's name says: its coupon, its maturity and its nature."""

import re
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from apps.core.tables.date_spellings import readings
from apps.core.tables.text import folded
from apps.imports.reading.values import fraction, plain_fractions

MAX_LENGTH = 350
# No larger figure is taken for a coupon unless it has a percent sign: "OLO 91" names a line.
MAX_BARE_COUPON = 15

# In order of precedence: a strip of a linker is a strip.
_NATURES = {
    "strip": r"strips?|stripped|certificats? zero coupon|demembree?s?|frtrr|frtrd",
    "linker": r"tips|tii|(?:oat|btan|btp|bund|obl) ?[€e]?i|dbri|dgbi|btp italia|inflation\w*|linkers?"
    r"|index linked|indexee?s?|indicizzat[oi]",
    "floater": r"frns?|float(?:ing|ers?)?|tec ?\d*|cct(?:eu)?|euribor|(?:taux|tasso) varia(?:ble|bile)"
    r"|variable rate",
    "bill": r"t?bills?|cmb|btfs?|btcs?|bubill|dgtb|rftb|bgtb|usb|bot|dtc|treasury certificates?"
    r"|certificats? de tresorerie|schatkistcertifica(?:at|ten)|skatkammerbevis(?:er)?",
}
_NATURE = re.compile(
    rf"(?<![a-z])(?:{'|'.join(f'(?P<{nature}>{words})' for nature, words in _NATURES.items())})(?![a-z])"
)
_START, _END = r"(?<![\d/])(?<!\d[.,])", r"(?![\d/%]|[.,]\d| %)"
_MONTH = r"[a-z]{3,9}\.?"
_DATES = [
    re.compile(pattern)
    for pattern in (
        rf"{_START}(?:\d{{4}}|\d\d?)([-/.])\d\d?\1(?:\d{{4}}|\d\d?){_END}",
        rf"(?<![a-z]){_MONTH} \d\d?(?:st|nd|rd|th)?(?:,? \d{{4}}|, \d\d){_END}",
        rf"{_START}\d\d?(?:st|nd|rd|th|er|\.)?[-/ ]?{_MONTH}[-/, ]{{0,2}}(?:\d{{4}}|\d\d){_END}",
        rf"(?<![\w.,/])(?:19|20|21)\d{{6}}{_END}",
    )
]
_FIGURE = r"(?:\d\d?[ -])?\d\d?/\d\d?|\d{0,2}[.,]\d+|\d\d?"
_PERCENT = re.compile(rf"(?<![\d+/])(?<!\d[.,])(?<!\+ )((?<= )-)?({_FIGURE}) ?(?:%|pct\b|per ?cent\b)")
_ZERO = re.compile(r"\b(?:zero[ -]?coupon|coupon zero|zero|zc|nullkupon)\b")
_BARE = re.compile(rf"(?P<words>[^\d]+?) (?P<figure>{_FIGURE}) ?")
_DAY_OR_COUPON = re.compile(r"([1-9]\d?) [a-z]")


class Terms(NamedTuple):
    """`day` is the date as written. In "UKT 4 Mar 2031" its `doubtful_day` may be the coupon instead."""

    coupon: Decimal | None
    day: str
    doubtful_day: int | None


def nature(text: str) -> str | None:
    found = {match.lastgroup for match in _NATURE.finditer(_plain(text))}
    return next(each for each in _NATURES if each in found) if found else None


@lru_cache(maxsize=1024)
def terms(name: str) -> Terms:
    text = _plain(name)
    days, before = [], ""
    for pattern in _DATES:
        start = 0
        while match := pattern.search(text, start):
            start = match.start() + 1
            if _is_date(match[0]):
                days.append(match[0])
                before = text[: match.start()]
                text = f"{before} | {text[match.end() :]}"
    # Of two dates, nothing says which is the maturity.
    day = days[0] if len(set(days)) == 1 else ""
    coupon = _coupon(text, before)
    lead = _DAY_OR_COUPON.match(day) if coupon is None else None
    return Terms(coupon, day, int(lead[1]) if lead and int(lead[1]) <= MAX_BARE_COUPON else None)


def _plain(text: str) -> str:
    return " ".join(folded(plain_fractions(text[:MAX_LENGTH])).replace("_", " ").split())


@lru_cache(maxsize=4096)
def _is_date(text: str) -> bool:
    return bool(readings(text))


def _coupon(text: str, before_date: str) -> Decimal | None:
    if stated := {_figure(figure, sign) for sign, figure in _PERCENT.findall(text)}:
        return stated.pop() if len(stated) == 1 else None
    if _ZERO.search(text):
        return Decimal(0)
    if not (bare := _BARE.fullmatch(before_date)):
        return None
    # A whole number is a coupon after a ticker, but may be a series after several words.
    if bare["figure"].isdigit() and " " in bare["words"]:
        return None
    figure = _figure(bare["figure"])
    return figure if figure is not None and figure <= MAX_BARE_COUPON else None


def _figure(text: str, sign: str = "") -> Decimal | None:
    figure = fraction(text) if "/" in text else Decimal(text.replace(",", "."))
    return -figure if sign and figure else figure
