"""EBM 2.1.2: a bond against each of its market's criteria."""

from typing import NamedTuple, assert_never

from django.utils.translation import gettext as _

from apps.instruments import ratings
from apps.instruments.models import Instrument
from apps.markets.rulebook import instruments as rules


class Finding(NamedTuple):
    label: str
    article: str
    # None while the fact is not known.
    met: bool | None
    found: str
    # The input that would settle it.
    field: str


def findings(instrument: Instrument) -> list[Finding]:
    bond, rulebook, found = instrument.bond, instrument.market.rules, []
    for condition in rulebook.instruments.eligibility:
        met: bool | None
        if instrument.instrument_class in condition.except_classes:
            found.append(Finding(condition.label, condition.article, True, _("Not asked of this class"), ""))
            continue
        match condition:
            case rules.Confirmed():
                met, field = condition.key in instrument.confirmed or None, "confirmed"
                text = _("Confirmed by staff") if met else _("Not confirmed")
            case rules.Outstanding():
                amount, field = bond.outstanding, "outstanding"
                met = None if amount is None else amount >= condition.minimum
                text = _("{amount}, against a minimum of {currency} {minimum:,}").format(
                    amount=_("Not given") if amount is None else f"{bond.currency} {amount:,}",
                    currency=rulebook.currency,
                    minimum=condition.minimum,
                )
                if met is not None and bond.currency != rulebook.currency:
                    text += _(", with no exchange rate applied")
            case rules.InCurrency():
                met, text, field = bond.currency in rulebook.currencies, bond.currency, "currency"
            case rules.InvestmentGrade():
                met, text, field = (
                    ratings.is_investment_grade(bond.rating),
                    bond.rating or _("Not given"),
                    "rating",
                )
            case _:
                assert_never(condition)
        found.append(Finding(condition.label, condition.article, met, text, field))
    return found


def is_met(instrument: Instrument) -> bool:
    return all(finding.met for finding in findings(instrument))
