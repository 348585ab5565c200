from datetime import time

from apps.markets.rulebook.parts import Count, CountOrZero, Rule, Section


class Transparency(Section, frozen=True, kw_only=True):
    """What the public is shown of the book and its trades. A market without this shows neither."""

    delay_minutes: Rule[Count]
    # A deferred trade is published at this time, that many trading days later.
    deferral_days: Rule[CountOrZero]
    deferral_ends: Rule[time]
