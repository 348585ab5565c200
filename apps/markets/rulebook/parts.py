"""What every section is made of. The bounds keep an amendment within what the book and the clock can hold."""

from decimal import Decimal
from typing import Annotated, Generic, TypeVar

from msgspec import Meta, Struct

T = TypeVar("T")
Amount = Annotated[int, Meta(gt=0, le=10**15)]
Count = Annotated[int, Meta(gt=0, le=10_000)]
CountOrZero = Annotated[int, Meta(ge=0, le=10_000)]
Text = Annotated[str, Meta(max_length=200, pattern=r"^[^\x00-\x1f]*\Z")]
Name = Annotated[str, Meta(max_length=100, pattern=r"^[^\x00-\x1f]+\Z")]
Key = Annotated[str, Meta(pattern=r"^[A-Za-z0-9][\w -]{0,39}\Z")]
Country = Annotated[str, Meta(pattern=r"^[A-Z]{2}\Z")]
Currency = Annotated[str, Meta(pattern=r"^[A-Z]{3}\Z")]


class Section(Struct, frozen=True, forbid_unknown_fields=True, kw_only=True):
    pass


class Rule(Section, Generic[T], frozen=True, kw_only=True):
    """A parameter with its source. `assumed` marks a value that no published text gives."""

    value: T
    article: Text
    assumed: bool = False


def assumed(value: T) -> Rule[T]:
    """Stands in where a file leaves a parameter out."""
    return Rule(value=value, article="", assumed=True)


def check_step(name: str, step: Decimal) -> None:
    """Prices are kept to eight decimals."""
    if not (step.is_finite() and 0 < step <= 100 and step == round(step, 8)):
        raise ValueError(f"`{name}` must be above zero and at most 100, with at most 8 decimals")


def decimals_of(tick: Decimal) -> int:
    """A figure is never rounded, so a tick of 1/256 need not pad every price to eight decimals."""
    return min(max(2, -int(tick.normalize().as_tuple().exponent)), 4)
