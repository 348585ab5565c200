"""Tells a state, or an LEI, from an issuer's text."""

import re
from functools import cache, lru_cache

from babel import Locale
from babel.core import get_global
from stdnum import lei

from apps.core.tables.text import folded

_LANGUAGES = ("en", "fr", "nl", "de", "da", "fi", "it", "es")
_NOT_STATES = {"EU", "EZ", "UN", "QO", "XA", "XB", "ZZ"}
# CAF is also a development bank that issues in euros.
_TICKERS = {"CAF"}
_FORM = (
    r"(?:(?:federal|federale|federative|people s) )?"
    r"(?:republic|republique|republiek|republik|republikken|repubblica|republica|bundesrepublik|"
    r"bondsrepubliek|forbundsrepublikken|tasavalta|kingdom|royaume|koninkrijk|konigreich|kongeriget|regno|"
    r"reino|kuningaskunta|grand duchy|grand duche|commonwealth|government|govt|gouvernement|state|etat|"
    r"staat|stat|stato|valtio)(?: federale?)?"
)
_LINK = r"(?:(?:of|the|de|du|des|d|la|l|van|der|von|af|di|del|della|dei|den|het) )*"
_DRESSED = re.compile(rf"{_LINK}(?:{_FORM} {_LINK})?(?P<country>.+?)(?: {_FORM}(?: of(?: the)?)?)?")
# Usual names that the standard lists lack.
_NAMES = {
    "CZ": "czech republic, repubblica ceca, republique tcheque",
    "GB": "great britain, gran bretagna, uk",
    "NL": "holland, olanda, hollande, holanda, nederlanden",
    "TR": "turkey",
    "US": "usa, u s a, u s, united states of america, etats unis d amerique, stati uniti d america, "
    "us treasury, u s treasury, united states treasury, us government",
}
# These name a state only beside a word such as "Republic".
_ADJECTIVES = {
    "BE": "belgian, belge, belgische",
    "DE": "german",
    "DK": "danish, danske",
    "ES": "spanish",
    "FI": "finnish, suomen",
    "FR": "french, francaise, francais, francese",
    "GR": "hellenic, hellenique, ellenica",
    "IT": "italian, italiana, italiano, italienne",
    "NL": "dutch, nederlandse",
    "PT": "portuguese, portuguesa, portugaise",
    "SK": "slovak",
}


@lru_cache(maxsize=4096)
def describe(issuer: str) -> dict[str, str]:
    code = issuer.upper()
    if len(code) == 20 and code.isascii() and code.isalnum() and lei.is_valid(code):
        return {"issuer_lei": code}
    country = _codes().get(code) if len(code) == 2 else _codes().get(issuer)
    country = country or _state(_words(issuer[:200]))
    return {"issuer_country": country} if country else {}


def _state(text: str) -> str | None:
    names = _names()
    if text in names:
        return names[text]
    if not (match := _DRESSED.fullmatch(text)):
        return None
    country = match["country"]
    return names.get(country) or (_listed(_ADJECTIVES).get(country) if re.search(_FORM, text) else None)


def _words(text: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", folded(text)))


def _listed(names: dict[str, str]) -> dict[str, str]:
    return {name: code for code, several in names.items() for name in several.split(", ")}


@cache
def _codes() -> dict[str, str]:
    """Two-letter and three-letter codes."""
    states = set(filter(str.isalpha, map(str, Locale("en").territories))) - _NOT_STATES
    longer = {
        alias: codes[0]
        for alias, codes in get_global("territory_aliases").items()
        if len(alias) == 3 and alias.isalpha() and alias not in _TICKERS
        if len(codes) == 1 and codes[0] in states
    }
    return {code: code for code in states} | longer


@cache
def _names() -> dict[str, str]:
    found: dict[str, set[str]] = {}
    for language in _LANGUAGES:
        for code, name in Locale(language).territories.items():
            if code in _codes():
                found.setdefault(_words(name), set()).add(code)
    return {name: codes.pop() for name, codes in found.items() if len(codes) == 1} | _listed(_NAMES)
