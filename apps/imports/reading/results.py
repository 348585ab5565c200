"""What reading a file gives."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

SAMPLES = 3


class Survey(NamedTuple):
    """`mapping` is the guessed position of each field. `doubts` says why a field was left to the user."""

    format: str
    headings: list[str]
    samples: list[list[str]]
    mapping: dict[str, int]
    doubts: dict[str, str]


@dataclass(slots=True)
class Entry:
    """One row or record. It cannot be used if it has `faults`; `notes` only ask for a look."""

    number: int
    values: dict[str, Any] = field(default_factory=dict)
    faults: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
