"""Where invented dealers think a bond is. It follows from the time, so a poll can ask about any moment."""

import math
import random
import zlib
from collections.abc import Mapping
from datetime import datetime
from decimal import Decimal
from typing import Any

from apps.sandbox.demo.cast import WIDE_BOND

# An instrument, as the API gives it.
Instrument = Mapping[str, Any]
_WITHOUT_REFERENCE = {"price": "100", "yield": "2.5"}


def is_wide(instrument: Instrument) -> bool:
    return bool(instrument["isin"] == WIDE_BOND.isin)


def mid(instrument: Instrument, at: datetime) -> Decimal:
    tick = Decimal(instrument["tick"])
    centre = Decimal(instrument["reference_price"] or _WITHOUT_REFERENCE[instrument["quoted_in"]])
    angle = at.timestamp() / 400 + zlib.crc32(instrument["isin"].encode())
    return (round(centre / tick) + round(7 * math.sin(angle) + 2 * math.sin(3.7 * angle))) * tick


def _around(instrument: Instrument, at: datetime, below: int, above: int) -> tuple[str, str]:
    step = Decimal(instrument["tick"]) * (-1 if instrument["quoted_in"] == "yield" else 1)
    centre = mid(instrument, at)
    return str(centre - below * step), str(centre + above * step)


def quote(instrument: Instrument, at: datetime, chance: random.Random) -> dict[str, Any]:
    near, far = (150, 175) if is_wide(instrument) else (2, 8)
    bid, ask = _around(instrument, at, chance.randint(near, far), chance.randint(near, far))
    size = instrument["min_quote_size"] * chance.choice((1, 1, 2, 2, 3))
    return {
        "type": "quote",
        "isin": instrument["isin"],
        "bid": {"price": bid, "size": size},
        "ask": {"price": ask, "size": size},
    }


def order(instrument: Instrument, at: datetime, chance: random.Random) -> dict[str, Any]:
    side = chance.choice(("buy", "sell"))
    lowest, highest = _around(instrument, at, 6, 6)
    return {
        "type": "order",
        "isin": instrument["isin"],
        "side": side,
        "price": highest if side == "buy" else lowest,
        "size": instrument["min_order_size"],
        "tif": "fak",
    }


def composite(instrument: Instrument, at: datetime) -> dict[str, str]:
    bid, ask = _around(instrument, at, 4, 4)
    return {"isin": instrument["isin"], "bid": bid, "ask": ask}


def poll_answer(instrument: Instrument, at: datetime, chance: random.Random) -> tuple[str, str]:
    near, far = (35, 75) if is_wide(instrument) else (2, 7)
    return _around(instrument, at, chance.randint(near, far), chance.randint(near, far))
