"""What the engine tells a firm, in the shape that goes on the wire. No event names another firm."""

from msgspec import Struct


class Event(Struct, tag_field="type", kw_only=True, omit_defaults=True):
    # Gap-free per firm and market. Left out of an answer that was never committed.
    seq: int = 0


class Accepted(Event, tag="accepted"):
    id: str


class Rejected(Event, tag="rejected"):
    id: str | None
    reason: str
    article: str


class Traded(Event, tag="trade"):
    # The engine puts the market's own trade number here. The writer swaps in the stored trade's id.
    trade: int
    isin: str
    side: str
    price: str
    size: int
    # The firm's own order or quote that traded.
    command: str


class Expired(Event, tag="expired"):
    """What an order could not fill."""

    id: str
    isin: str
    size: int


class Withdrawn(Event, tag="withdrawn"):
    """The market took the firm's quote out of the book."""

    isin: str
    reason: str


class Cancelled(Event, tag="trade_cancelled"):
    trade: int
    isin: str


class Fill(Struct, frozen=True):
    """A trade with both its parties. It is stored, and never sent."""

    number: int
    at: int
    isin: str
    price: int
    size: int
    buyer: str
    seller: str
    buyer_trader: int | None
    seller_trader: int | None
    buyer_aggressed: bool
