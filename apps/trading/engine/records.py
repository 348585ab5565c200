"""What the engine hands to its writer to store. These name both parties, and are never sent to a firm."""

from datetime import date

from msgspec import Struct


class Fill(Struct, frozen=True, gc=False):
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
    kind: str
    ccp: bool
    buyer_algorithm: str
    seller_algorithm: str
    buyer_making: bool
    seller_making: bool
    mid_before: int | None


class Breach(Struct, frozen=True):
    """A circuit breaker's threshold was reached. `seen` and `against` are in the unit that it measures."""

    isin: str
    kind: str
    trade_number: int
    in_yield: bool
    seen: int
    against: int
    percent: int
    move: int
    # None in simulation mode.
    halted_until: int | None


class Spread(Struct, frozen=True):
    """A bond's best bid-offer spread: at the snapshot, or weighted by time over the open phase."""

    isin: str
    day: date
    is_snapshot: bool
    value: int


class Registered(Struct, frozen=True):
    """With the trade's number, or with why there is none."""

    reference: int
    trade_number: int | None
    refusal: str
