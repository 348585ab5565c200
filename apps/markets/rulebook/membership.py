"""What holds once a firm is a member. A file that leaves it out gets the usual terms, marked as assumed."""

from typing import Literal

from apps.markets.rulebook.parts import Count, Name, Rule, Section, assumed

# Those who hear of something, besides the firm and the staff who deal with it.
Told = Rule[tuple[Literal["participants", "management", "secretariat", "debt office", "authority"], ...]]


class Membership(Section, frozen=True, kw_only=True):
    changes_told: Told = assumed(())
    status_notice_months: Rule[Count] | None = None
    certifies: Rule[bool] = assumed(True)
    single_account: Rule[bool] = assumed(False)
    clearing_house: Rule[Name] | None = None
    review_months: Rule[Count] = assumed(12)
    review_reply_days: Rule[Count] = assumed(30)
    remedy_told: Told = assumed(())
    # With none, short capital is remedied like anything else.
    capital_months: Rule[Count] | None = None
    suspension_told: Told = assumed(("participants",))
    partial_suspension: Rule[bool] = assumed(True)
    # With none, only a disciplinary case excludes.
    exclusion_after_months: Rule[Count] | None = None
    exclusion_told: Told = assumed(("participants",))
    closing_out: Rule[bool] = assumed(True)
    withdrawal_months: Rule[Count] = assumed(3)
    withdrawal_told: Told = assumed(())
    maker_notice_days: Rule[Count] = assumed(15)
    taker_notice_months: Rule[Count] | None = None
