"""The shape of a rulebook file. Code holds the kinds of formula; the file picks one and fills it in.

Stored versions are read by today's code, so a new parameter needs a default.
"""

from apps.markets.rulebook.admission import (
    AcceptsRules,
    Access,
    Authorised,
    Criterion,
    Declared,
    Identified,
    MemberRole,
    NetWorth,
    Organised,
    PrimaryDealer,
    Turnover,
)
from apps.markets.rulebook.cancellation import FairValueRules
from apps.markets.rulebook.document import Rulebook
from apps.markets.rulebook.files import MAX_BYTES, parse, shipped, shipped_sources, shipped_versions
from apps.markets.rulebook.instruments import InstrumentClass
from apps.markets.rulebook.parts import Rule
from apps.markets.rulebook.phases import Hours, Phase

__all__ = [
    "MAX_BYTES",
    "AcceptsRules",
    "Access",
    "Authorised",
    "Criterion",
    "Declared",
    "FairValueRules",
    "Hours",
    "Identified",
    "InstrumentClass",
    "MemberRole",
    "NetWorth",
    "Organised",
    "Phase",
    "PrimaryDealer",
    "Rule",
    "Rulebook",
    "Turnover",
    "parse",
    "shipped",
    "shipped_sources",
    "shipped_versions",
]
