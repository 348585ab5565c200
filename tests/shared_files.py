"""Rulebook cases and public files, which are read in place from the folder beside the checkout."""

import os
from functools import cache
from pathlib import Path

import pytest
from lxml import etree

SHARED = Path(__file__).resolve().parents[2] / "shared"

# In CI a missing folder must fail the test, not skip it.
needs_shared = pytest.mark.skipif(
    not SHARED.is_dir() and "CI" not in os.environ, reason=f"the shared folder is not at {SHARED}"
)


@cache
def _schema(message):
    return etree.XMLSchema(etree.parse(SHARED / "standards" / f"{message}.xsd"))


def valid_xml(content):
    """Checks an ISO 20022 document against its own schema, and gives it without its namespace."""
    root = etree.fromstring(content)
    _schema(etree.QName(root).namespace.rpartition(":")[2]).assertValid(root)
    for element in root.iter():
        element.tag = etree.QName(element).localname
    return root[0]
