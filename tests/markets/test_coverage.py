"""docs/rulebook-coverage.md has a row for each article, and cites only code and tests that exist."""

import ast
import re
from functools import cache
from pathlib import Path
from typing import NamedTuple

import pytest

from tests.shared_files import SHARED, needs_shared

ROOT = Path(__file__).resolve().parents[2]
CODE = re.compile(r"apps/[\w/]+\.py(::\w+)?")
TEST = re.compile(r"tests/[\w/]+/test_\w+\.py::test_\w+")
REASON = re.compile(r"(\*No duty:\*|\*\*Not built:\*\*) \w")


class Row(NamedTuple):
    article: str
    subject: str
    code: str
    test: str


@cache
def tables():
    page = (ROOT / "docs" / "rulebook-coverage.md").read_text(encoding="utf-8")
    found = {}
    for section in page.split("\n## ")[1:]:
        title, *lines = section.splitlines()
        _heading, _rule, *rows = (line for line in lines if line.startswith("|"))
        found[title] = [Row(*(cell.strip() for cell in row.split("|")[1:-1])) for row in rows]
    return found


def every_row():
    return [(f"{title} {row.article}", row) for title, rows in tables().items() for row in rows]


def cited(cell):
    return re.findall(r"`([^`]+)`", cell)


@cache
def names_in(path):
    body = ast.parse(path.read_bytes()).body
    return {
        one.name for one in body if isinstance(one, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef)
    }


def exists(reference):
    file, _, name = reference.partition("::")
    return (ROOT / file).is_file() and (not name or name in names_in(ROOT / file))


def is_complete(row):
    code, tests = cited(row.code), cited(row.test)
    if not (code or tests):
        return bool(REASON.match(row.code))
    return bool(code and tests) and all(map(CODE.fullmatch, code)) and all(map(TEST.fullmatch, tests))


def lowest(numbers):
    return {one for one in numbers if not any(other.startswith((f"{one}.", f"{one}-")) for other in numbers)}


def french(text):
    articles = re.findall(r"^#+ (?:Article|SECTION) (\d+(?:\.\d+)*)", text, re.M)
    annexes = re.findall(r"^#+ \**(?:ANNEX )?([A-Z](?:-\d+(?:\.\d+)*)?)\b", text, re.M)
    return lowest({*articles, *(f"Annex {one}" for one in annexes)})


def numbered(text):
    """Paragraphs have one number, and articles two."""
    return set(re.findall(r"^(?:#+ \**)?(\d+\.\d+)\.? [A-Z]", text, re.M))


def short_lines(text):
    """Nothing marks a heading in these texts, but it is short and is no sentence."""
    return set(re.findall(r"^[A-Z][^\t\n.:]{3,60}$", text, re.M))


def specification(text):
    return short_lines(text) | set(re.findall(r"^(MTS [^\t\n]+)\t", text, re.M))


def bondvision(text):
    body = text[text.index("Type of Participants") :]
    return {one.partition(" - ")[0] for one in short_lines(body)}


RULEBOOKS = {
    "MTS France": ("france-market-rules.txt", french),
    "EBM": ("ebm-market-rules.txt", numbered),
    "MTS Belgium": ("belgium-specific-rules.txt", numbered),
    "MTSAM specification": ("mtsam-regulatory-specification.txt", specification),
    "BondVision US": ("bondvision-us-trading-rules.txt", bondvision),
}


def test_each_rulebook_has_a_table():
    assert [title for title, rows in tables().items() if rows] == list(RULEBOOKS)


def test_every_cited_file_and_name_exists():
    references = {one for _, row in every_row() for one in (*cited(row.code), *cited(row.test))}
    assert sorted(one for one in references if not exists(one)) == []


def test_each_row_has_code_and_a_test_or_else_a_reason():
    assert [name for name, row in every_row() if not (row.subject and is_complete(row))] == []


@needs_shared
@pytest.mark.parametrize("title", RULEBOOKS)
def test_each_article_has_one_row_and_each_row_an_article(title):
    file, headings_of = RULEBOOKS[title]
    headings = headings_of((SHARED / "rulebooks" / file).read_text(encoding="utf-8"))
    assert sorted(row.article.lower() for row in tables()[title]) == sorted(map(str.lower, headings))
