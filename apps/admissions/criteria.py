"""Tests an applicant's facts against a rulebook's criteria (FR 2.2, EBM 3.1, BE 3.2), with the working."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import assert_never

from apps.markets import rulebook
from apps.markets.rulebook import Rulebook


@dataclass(frozen=True, kw_only=True)
class Facts:
    country: str
    regulator: str
    is_svt: bool
    primary_dealer_countries: Sequence[str]
    depository_access: str
    depository_agent: str
    clearing_access: str
    clearing_agent: str
    net_worth: int | None
    net_worth_currency: str
    exchange_rate: Decimal | None
    statements_date: date | None
    auditor: str
    has_statements: bool
    monthly_turnover: int | None
    resources: str
    accepts_rules: bool
    role: str = rulebook.MemberRole.MARKET_MAKER


@dataclass(frozen=True)
class Finding:
    label: str
    article: str
    met: bool
    required: str
    found: str


Working = tuple[bool, str, str]


def _authorised(criterion: rulebook.Authorised, facts: Facts) -> Working:
    place = f"Established in {facts.country}" if facts.country else "No country given"
    licence = f"authorised by {facts.regulator}" if facts.regulator else "no regulator named"
    where = f", and established in one of {len(criterion.countries)} countries" if criterion.countries else ""
    return (
        bool(facts.regulator) and (facts.country in criterion.countries or not criterion.countries),
        f"Authorised{where}",
        f"{place}, {licence}",
    )


def _primary_dealer(criterion: rulebook.PrimaryDealer, facts: Facts) -> Working:
    named = set(facts.primary_dealer_countries)
    counted, others = sorted(named & set(criterion.countries)), sorted(named - set(criterion.countries))
    found = f"Not an SVT. Primary dealer in {len(counted)}" + (f": {', '.join(counted)}" if counted else "")
    if others:
        found += f". Not counted: {', '.join(others)}"
    return (
        facts.is_svt or len(counted) >= criterion.minimum,
        f"SVT, or primary dealer in at least {criterion.minimum} countries",
        "SVT" if facts.is_svt else found,
    )


def _access(criterion: rulebook.Access, facts: Facts) -> Working:
    access, agent = (
        getattr(facts, f"{criterion.service}_access"),
        getattr(facts, f"{criterion.service}_agent"),
    )
    required = f"Member of {criterion.institution}, or an agreement with a member"
    if access == "direct":
        return True, required, "Direct member"
    if access == "indirect":
        return bool(agent), required, f"Through {agent}" if agent else "Through a member that is not named"
    return False, required, "No access"


def _net_worth(criterion: rulebook.NetWorth, facts: Facts, currency: str) -> Working:
    required = f"At least {currency} {criterion.minimum:,}, in audited statements"
    if facts.net_worth is None:
        return False, required, "No figure given"
    value, found = facts.net_worth, f"{facts.net_worth_currency} {facts.net_worth:,}"
    if facts.net_worth_currency != currency:
        if facts.exchange_rate is None:
            return False, required, f"{found}, with no exchange rate"
        # Cut down, so that rounding never lifts a firm over the threshold.
        value = int(facts.net_worth * facts.exchange_rate)
        found += f" × {facts.exchange_rate.normalize():f} = {currency} {value:,}"
    gaps = [
        gap
        for present, gap in (
            (facts.auditor, "no auditor named"),
            (facts.statements_date, "no date of the statements"),
            (facts.has_statements, "statements not uploaded"),
        )
        if not present
    ]
    found += f"; {', '.join(gaps)}" if gaps else f" at {facts.statements_date}, audited by {facts.auditor}"
    return value >= criterion.minimum and not gaps, required, found


def _turnover(criterion: rulebook.Turnover, facts: Facts, currency: str) -> Working:
    months = criterion.months
    required = f"At least {currency} {criterion.minimum:,}" + (f" over {months} months" if months > 1 else "")
    if facts.monthly_turnover is None:
        return False, required, "No figure given"
    total, found = facts.monthly_turnover * months, f"{currency} {facts.monthly_turnover:,}"
    return total >= criterion.minimum, required, found + (f" × {months} = {total:,}" if months > 1 else "")


def questions(rules: Rulebook, role: str) -> set[str]:
    """The answers without which these criteria cannot be examined."""
    asked = set()
    for criterion in rules.admission.criteria_for(role):
        if isinstance(criterion, rulebook.Access):
            asked.add(f"{criterion.service}_access")
        elif isinstance(criterion, rulebook.NetWorth):
            asked |= {"net_worth", "net_worth_currency"}
        elif isinstance(criterion, rulebook.Turnover):
            asked.add("monthly_turnover")
    return asked


def assess(facts: Facts, rules: Rulebook) -> list[Finding]:
    findings = []
    for criterion in rules.admission.criteria_for(facts.role):
        match criterion:
            case rulebook.Authorised():
                working = _authorised(criterion, facts)
            case rulebook.PrimaryDealer():
                working = _primary_dealer(criterion, facts)
            case rulebook.Access():
                working = _access(criterion, facts)
            case rulebook.NetWorth():
                working = _net_worth(criterion, facts, criterion.currency or rules.currency)
            case rulebook.Turnover():
                working = _turnover(criterion, facts, rules.currency)
            case rulebook.Organised():
                described = bool(facts.resources)
                working = (
                    described,
                    "Described; staff judge whether it is adequate",
                    facts.resources or "Not described",
                )
            case rulebook.AcceptsRules():
                given = facts.accepts_rules
                working = given, "Covers the rules and their amendments", "Given" if given else "Not given"
            case _:
                assert_never(criterion)
        findings.append(Finding(criterion.label, criterion.article, *working))
    return findings
