"""Reads a dealer's commands. One that cannot be read is rejected alone, and the rest go on."""

import re
from collections.abc import Set
from decimal import Decimal
from typing import Any

from apps.core.errors import Invalid
from apps.trading.engine import prices
from apps.trading.engine.inputs import Cancel, Command, Malformed, Order, Quote

MAX_COMMANDS = 1_000
MAX_ID_LENGTH = 64
_MAX_SIZE = 10**15
_PRICE = re.compile(r"-?[0-9]{1,6}(\.[0-9]{1,8}0{0,12})?")
_ISIN = re.compile(r"[A-Z0-9]{12}")
_COMMON = frozenset({"type", "id", "isin"})
_FIELDS = {
    "quote": _COMMON | {"bid", "ask"},
    "order": _COMMON | {"side", "price", "size", "tif"},
    "cancel": _COMMON,
}


def _only(sent: dict[str, Any], known: Set[str]) -> None:
    # A misspelt side would otherwise turn a two-way quote into a one-way one.
    if not sent.keys() <= known:
        raise Invalid(
            f"`{min(sent.keys() - known)[:30]}` is not a field here. Use {', '.join(sorted(known))}."
        )


def _terms(sent: dict[str, Any], where: str = "") -> tuple[int, int]:
    price, size = sent.get("price"), sent.get("size")
    if not isinstance(price, str | int | Decimal) or not _PRICE.fullmatch(str(price)):
        raise Invalid(f'`{where}price` must be a decimal such as "99.50", with at most 8 decimals.')
    if type(size) is not int or not 0 < size <= _MAX_SIZE:
        raise Invalid(f"`{where}size` must be a whole nominal amount above zero, such as 5000000.")
    return prices.to_units(Decimal(price)), size


def _side(sent: dict[str, Any], name: str) -> tuple[int, int]:
    side = sent.get(name)
    if side is None:
        return 0, 0
    if not isinstance(side, dict):
        raise Invalid(f"`{name}` must be an object with a price and a size.")
    _only(side, {"price", "size"})
    return _terms(side, f"{name}.")


def _choice(sent: dict[str, Any], name: str, *options: str) -> str:
    if sent.get(name) not in options:
        raise Invalid(f"`{name}` must be {' or '.join(options)}.")
    return sent[name]


def _read(sent: dict[str, Any], command_id: str) -> Command:
    kind = _choice(sent, "type", *_FIELDS)
    _only(sent, _FIELDS[kind])
    isin = sent.get("isin")
    if not isinstance(isin, str) or not _ISIN.fullmatch(isin := isin.upper()):
        raise Invalid("`isin` must be 12 letters and digits.")
    if kind == "cancel":
        return Cancel(command_id, isin)
    if kind == "order":
        buys = _choice(sent, "side", "buy", "sell") == "buy"
        return Order(command_id, isin, buys, *_terms(sent), _choice(sent, "tif", "fak", "fok") == "fok")
    quote = Quote(command_id, isin, *_side(sent, "bid"), *_side(sent, "ask"))
    if not quote.bid_size and not quote.ask_size:
        raise Invalid("A quote needs a `bid`, an `ask`, or both. To withdraw one, send `cancel`.")
    return quote


def command(sent: object) -> Command:
    if not isinstance(sent, dict):
        return Malformed(None, "A command must be a JSON object.")
    command_id = sent.get("id")
    if not isinstance(command_id, str) or not 0 < len(command_id) <= MAX_ID_LENGTH:
        return Malformed(None, f"`id` must be a string of 1 to {MAX_ID_LENGTH} characters.")
    try:
        return _read(sent, command_id)
    except Invalid as problem:
        return Malformed(command_id, problem.message)


def commands(sent: object) -> list[Command]:
    """One command, or an array of them."""
    if not isinstance(sent, list):
        return [command(sent)]
    if len(sent) > MAX_COMMANDS:
        raise Invalid(f"An array holds at most {MAX_COMMANDS:,} commands. None of these was taken.")
    return [command(item) for item in sent]
