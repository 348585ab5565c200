"""Builds XML from nested pairs, so that every text is escaped and an absent value leaves no element."""

import re
from collections.abc import Mapping
from datetime import UTC, date, datetime
from decimal import Decimal
from typing import NamedTuple

from lxml import etree

NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
Tree = Mapping[str, object]


class Money(NamedTuple):
    amount: Decimal | int
    currency: str


def text(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, datetime):
        return value.astimezone(UTC).strftime("%Y-%m-%dT%H:%M:%S.%fZ")
    if isinstance(value, Decimal):
        return f"{value:f}"
    return value.isoformat() if isinstance(value, date) else NOT_IN_XML.sub("\ufffd", str(value))


def _fill(parent: etree._Element, tree: Tree, namespace: str) -> None:
    for path, value in tree.items():
        if value is None or value == "":
            continue
        node = parent
        for name in path.split("/"):
            node = etree.SubElement(node, f"{{{namespace}}}{name}")
        if isinstance(value, Mapping):
            _fill(node, value, namespace)
        elif isinstance(value, Money):
            node.text = text(value.amount)
            node.set("Ccy", value.currency)
        else:
            node.text = text(value)


def iso_20022(message: str) -> str:
    return f"urn:iso:std:iso:20022:tech:xsd:{message}"


def element(name: str, tree: Tree, namespace: str) -> etree._Element:
    """A key such as `Dt/Dt` nests its value."""
    root = etree.Element(f"{{{namespace}}}{name}", nsmap={None: namespace})
    _fill(root, tree, namespace)
    return root


def document(message: str, tree: Tree) -> bytes:
    root = element("Document", tree, iso_20022(message))
    return etree.tostring(root, xml_declaration=True, encoding="UTF-8", pretty_print=True)
