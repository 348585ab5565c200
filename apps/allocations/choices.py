"""A maker's reference country (FR Annex D, EBM 4.11.5), and the platform that monitors it (FR 2.6)."""

from datetime import date

from django.utils.translation import gettext_lazy as _

from apps.accounts import audiences
from apps.allocations import forms, obligations
from apps.allocations.models import DEALERS, Choice
from apps.core import calendars, clock, formats
from apps.core.actions import Details, action
from apps.core.actors import Actor, Role
from apps.core.errors import Invalid, WrongState
from apps.core.notices import Letter, one_line
from apps.markets.rulebook import MemberRole
from apps.participants.models import Membership

CHOSEN = Letter(
    "quoting_choice",
    _("{kind} of {firm} on {market}"),
    _("{kind} of {firm} from {day}: {value} ({article})."),
)


def is_maker(membership: Membership) -> bool:
    is_active = membership.state in Membership.SEATED
    return (
        is_active
        and membership.role == MemberRole.MARKET_MAKER
        and bool(membership.market.rules.market_making)
    )


def _require_maker(membership: Membership) -> None:
    if not is_maker(membership):
        raise WrongState(_("Only a Market Maker has quoting obligations."))


def _require_platforms(membership: Membership) -> None:
    _require_maker(membership)
    if not membership.market.rules.quoting.relief.platform_notice_days:
        raise WrongState(_("This market’s makers are monitored only here."))


def _country_article(membership: Membership) -> str:
    return membership.market.rules.quoting.relief.holidays.article


def _platform_article(membership: Membership) -> str:
    rule = membership.market.rules.quoting.relief.platform_notice_days
    return rule.article if rule else ""


def _choose(membership: Membership, kind: Choice.Kind, value: str, starts: date, article: str) -> Details:
    market = membership.market
    # It takes the place of any choice that had not yet begun by then.
    membership.choices.filter(kind=kind, starts__gte=starts).delete()
    membership.choices.create(kind=kind, value=value, starts=starts, notified_at=clock.now())
    bodies = {Role.COMPLIANCE, Role.SECRETARIAT}
    CHOSEN.send(
        about=membership,
        to=[
            *audiences.at_firm(membership.firm_id, DEALERS, market.pk),
            *audiences.holders(bodies, market.pk),
        ],
        kind=kind.label,
        firm=membership.firm.code,
        market=market.pk,
        day=formats.day(starts),
        value=value or market.name,
        article=article,
    )
    return {kind.value: value or market.name, "starts": starts}


def _chooses_the_country(membership: Membership, actor: Actor) -> bool:
    """EBM 4.11.5 means where the firm does its business, which is a fact for staff to record."""
    rules = membership.market.rules.market_making
    return not actor.is_firm or bool(rules and rules.relief.reference_countries)


@action(
    Membership,
    roles={Role.FIRM_COMPLIANCE, Role.COMPLIANCE},
    party=_chooses_the_country,
    guard=_require_maker,
    label=_("Choose the reference country"),
    done=_("Reference country chosen"),
    form=forms.CountryForm,
    explanation=_("The firm is relieved of quoting on that country’s bank holidays."),
    article=_country_article,
    folded=True,
)
def choose_country(membership: Membership, *, actor: Actor, country: str) -> Details:
    allowed = membership.market.rules.quoting.relief.reference_countries
    if allowed and country not in allowed.value:
        raise Invalid(
            _("Choose {}.").format(str(_(" or ")).join(allowed.value)),
            article=allowed.article,
            field="country",
        )
    if not calendars.has_bank_holidays(country):
        raise Invalid(
            _("No bank holidays are known for {!r}. Give a code such as FR.").format(country), field="country"
        )
    return _choose(
        membership,
        Choice.Kind.COUNTRY,
        country,
        obligations.country_starts(membership),
        _country_article(membership),
    )


@action(
    Membership,
    roles={Role.FIRM_COMPLIANCE},
    guard=_require_platforms,
    label=_("Change Eligible Platform"),
    done=_("Eligible Platform changed"),
    form=forms.PlatformForm,
    explanation=_("While another platform monitors your firm’s quotes, they get no score here."),
    article=_platform_article,
    folded=True,
)
def change_platform(membership: Membership, *, actor: Actor, month: date, platform: str = "") -> Details:
    market, article = membership.market, _platform_article(membership)
    if month < (earliest := forms.earliest_platform_month(market)):
        message = _("It is too late to give notice for {month}. The change can start in {earliest}.")
        raise Invalid(
            message.format(month=formats.month(month), earliest=formats.month(earliest)),
            article=article,
            field="month",
        )
    is_here = platform.casefold() in (market.name.casefold(), market.pk.casefold())
    return _choose(membership, Choice.Kind.PLATFORM, "" if is_here else one_line(platform), month, article)
