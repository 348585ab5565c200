"""Everything that can change a book. These are stored in the journal, by position.

Never reuse a tag or reorder fields. A new field goes last, with a default that keeps old journals' results.
"""

from datetime import date

from msgspec import Struct

from apps.markets.rulebook import Phase


class Stored(Struct, array_like=True, frozen=True):
    pass


class Quote(Stored, frozen=True, tag=1):
    """A side with no size is left out."""

    id: str
    isin: str
    bid_price: int
    bid_size: int
    ask_price: int
    ask_size: int


class Order(Stored, frozen=True, tag=2):
    id: str
    isin: str
    buys: bool
    price: int
    size: int
    fill_or_kill: bool


class Cancel(Stored, frozen=True, tag=3):
    id: str
    isin: str


class Malformed(Stored, frozen=True, tag=4):
    """Goes through the engine, so that its rejection keeps its place among the other answers."""

    id: str | None
    reason: str


Command = Quote | Order | Cancel | Malformed


class Message(Stored, frozen=True, tag=10):
    firm: str
    trader: int | None
    commands: list[Command]


class PhaseChange(Stored, frozen=True, tag=11):
    day: date
    phase: Phase


class Listing(Stored, frozen=True, tag=12):
    isin: str
    name: str
    maturity: date
    trading: bool
    in_yield: bool
    tick: int
    decimals: int
    min_size: int
    reference: int | None
    suspended: bool = False
    # With none, it is `min_size`.
    min_order_size: int = 0
    grey_market: bool = False


class Members(Stored, frozen=True, tag=13):
    firms: tuple[str, ...]


class Articles(Stored, frozen=True):
    quotes: str
    orders: str
    hours: str
    access: str
    listing: str
    controls: str
    suspension: str = ""


class Rules(Stored, frozen=True, tag=14):
    quote_increment: int
    order_increment: int
    depth_levels: int
    max_size: int
    price_band_percent: int
    yield_band_points: int
    articles: Articles


class TradeCancelled(Stored, frozen=True, tag=15):
    number: int
    trade: int
    isin: str
    buyer: str
    seller: str


Input = Message | PhaseChange | Listing | Members | Rules | TradeCancelled
