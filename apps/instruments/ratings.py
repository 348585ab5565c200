"""Long-term credit ratings, on the scales of S&P and Fitch, Moody's, and DBRS."""

import re

from apps.core.errors import Invalid

_INVESTMENT_GRADE = re.compile(r"AAA|(AA|A|BBB)([-+]|HIGH|LOW|H|L)?|(AA|A|BAA)[123]")
_BELOW = re.compile(r"(BB|B|CCC)([-+]|HIGH|LOW|H|L)?|(BA|B|CAA)[123]|CC|CA|C|RD|SD|D")
_UNRATED = ("NR", "WR", "NA", "UNRATED", "NOTRATED")


def _grades(text: str) -> list[str]:
    plain = re.sub(r"[\s()]", "", re.sub("[\u2010-\u2013\u2212]", "-", text).upper()).replace("N/A", "")
    return [
        grade
        for part in re.split(r"[/,;|]", plain)
        if (grade := part.removesuffix("U")) and part not in _UNRATED
    ]


def is_investment_grade(text: str) -> bool | None:
    """EBM 2.1.2 d: one agency is enough. None if the bond is not rated."""
    grades = _grades(text)
    if not all(_INVESTMENT_GRADE.fullmatch(grade) or _BELOW.fullmatch(grade) for grade in grades):
        message = f"{text[:40]!r} is not a long-term rating. Write each agency’s, as in AA-/Aa3."
        raise Invalid(message, field="rating")
    return any(map(_INVESTMENT_GRADE.fullmatch, grades)) if grades else None
