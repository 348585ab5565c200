"""The demo's firms, bonds and users. All are invented, and users are named for their job."""

from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from django.utils.translation import gettext_lazy as _
from stdnum import cusip, isin
from stdnum.iso7064 import mod_97_10

from apps.accounts.models import User
from apps.core.actors import Role
from apps.markets.rulebook import MemberRole

MARKET = "FR"
# Every member joins these. The first eight join the smaller markets too.
LARGE_MARKETS, SMALL_MARKETS = ("FR", "EBM"), ("BE", "FI", "DK")
DUTIES = {
    Role.OPERATIONS: _("Bonds, imports, rules, cancellations and the clock"),
    Role.COMPLIANCE: _("Applications, members, scores and cases"),
    Role.MANAGEMENT: _("Approves amendments and measures"),
    Role.APPEALS_BOARD: _("Decides appeals"),
    Role.ADMINISTRATOR: _("Manages users, roles and keys"),
    Role.TRADER: _("Quotes, trades, asks to cancel, answers polls"),
    Role.FIRM_COMPLIANCE: _("Manages the firm’s users, answers cases"),
    Role.APPLICANT: _("Applies for membership"),
    Role.SECRETARIAT: _("Allocates bonds, and sends the nine-best figures"),
    Role.DMO: _("Follows trades and scores in its issuer’s bonds"),
    Role.AUTHORITY: _("Reads the market’s records"),
    Role.AUDITOR: _("Reads the market’s records"),
}


def main_role(user: User) -> Role:
    return next(role for role in Role if role in user.actor.grants)


@dataclass(frozen=True)
class Firm:
    name: str
    country: str = "FR"
    group: str = ""
    is_svt: bool = True
    role: MemberRole = MemberRole.MARKET_MAKER

    @property
    def code(self) -> str:
        return self.name.split()[0].upper()

    @property
    def lei(self) -> str:
        stem = f"DEMO00{self.code:0<12}"
        return stem + mod_97_10.calc_check_digits(stem)

    def email(self, desk: str) -> str:
        return f"{desk}@{self.code.lower()}.example"


MEMBERS = (
    Firm("Alba Sovereign Markets SA"),
    Firm("Bora Rates Bank AG", "DE"),
    Firm("Cirrus Taux SA"),
    Firm("Dune Obligations SA"),
    Firm("Eider Gilt House NV", "NL"),
    Firm("Fjord Rentes Bank Oyj", "FI"),
    Firm("Garnet Fixed Income DAC", "IE"),
    Firm("Heron Titres SA", "BE"),
    Firm("Isard Marchés SA"),
    Firm("Juniper Bond Desk SE", "DE"),
    Firm("Kelp Primary Dealing SpA", "IT"),
    Firm("Larch Deuda SA", "ES"),
    Firm("Myrtle Trésorerie SA", group="Myrtle Holding"),
    Firm("Nettle Rates Europe SA", "LU", group="Myrtle Holding"),
    Firm("Oriel Euro Bonds AG", "AT", is_svt=False, role=MemberRole.LIQUIDITY_PROVIDER),
)


BONDVISION = "BVUS"
US_DEALERS = tuple(
    Firm(name, "US", is_svt=False, role=MemberRole.SELL_SIDE)
    for name in (
        "Aspen Government Securities LLC",
        "Birch Treasury Trading Inc",
        "Cedar Rates Securities LLC",
        "Dogwood Fixed Income Corp",
        "Elder Street Dealers LLC",
        "Fennel Bond House Inc",
    )
)
US_CLIENTS = tuple(
    Firm(name, "US", is_svt=False, role=MemberRole.BUY_SIDE)
    for name in ("Maple Asset Management LLC", "Pecan Pension Trust")
)
TRADING_FIRMS = (*MEMBERS, *US_DEALERS, *US_CLIENTS)


def members_of(market: str) -> tuple[Firm, ...]:
    if market == BONDVISION:
        return (*US_DEALERS, *US_CLIENTS)
    return MEMBERS if market in LARGE_MARKETS else MEMBERS[:8] if market in SMALL_MARKETS else ()


# Simulated dealers never quote for these, so that a person can play both sides of a trade.
MANUAL_DESKS = ("ALBA", "BORA")
# On BondVision US. They are simulated too, until someone signs in as their trader.
US_DESKS = {
    "MAPLE": _("BondVision US client: requests quotes, hits prices"),
    "ASPEN": _("BondVision US dealer: streams prices, answers clients"),
}
DRAFTING = Firm("Plover Dette Publique SA")
READY = Firm("Quince Government Bonds NV", "NL", is_svt=False)
SHORT = Firm("Rowan Petite Banque SA")
QUESTIONED = Firm("Sorrel Statsobligationer A/S", "DK")
REFUSED = Firm("Teasel Offshore Dealing Ltd", "GB", is_svt=False)
UNSIGNED = Firm("Umber Titoli SpA", "IT")
GUARANTEED = Firm("Willow Schatkist NV", "BE", is_svt=False, role=MemberRole.PRICE_TAKER)
DEBT_AGENCY = Firm("Yarrow Debt Agency", "BE", is_svt=False, role=MemberRole.PRICE_TAKER)
# These two joined EBM, and cannot trade there now.
EXCLUDED = Firm("Xeric Capital Markets SA", "PT", is_svt=False, role=MemberRole.PRICE_TAKER)
SUSPENDED = Firm("Zinnia Obligaties NV", "NL", is_svt=False, role=MemberRole.PRICE_TAKER)
APPLICANTS = (
    DRAFTING,
    READY,
    SHORT,
    QUESTIONED,
    REFUSED,
    UNSIGNED,
    GUARANTEED,
    DEBT_AGENCY,
    EXCLUDED,
    SUSPENDED,
)


def firm(code: str) -> Firm:
    return next(one for one in (*TRADING_FIRMS, *APPLICANTS) if one.code == code)


# Two of each deciding role, so that a race between colleagues can be tried.
STAFF = (
    ("operations", "Operations desk", Role.OPERATIONS),
    ("compliance", "Compliance desk", Role.COMPLIANCE),
    ("management", "Management", Role.MANAGEMENT),
    ("appeals", "Appeals Board chair", Role.APPEALS_BOARD),
    ("administrator", "Administrator", Role.ADMINISTRATOR),
    ("operations2", "Second operations desk", Role.OPERATIONS),
    ("compliance2", "Second compliance desk", Role.COMPLIANCE),
    ("management2", "Second manager", Role.MANAGEMENT),
    ("appeals2", "Second Appeals Board member", Role.APPEALS_BOARD),
    ("appeals3", "Third Appeals Board member", Role.APPEALS_BOARD),
    ("appeals4", "First Appeals Board substitute", Role.APPEALS_BOARD),
    ("appeals5", "Second Appeals Board substitute", Role.APPEALS_BOARD),
)


class Body(NamedTuple):
    desk: str
    role: Role
    name: str
    markets: tuple[str, ...] = (*LARGE_MARKETS, *SMALL_MARKETS, "BVUS")
    issuer: str = ""


OUTSIDE_BODIES = (
    Body("secretariat", Role.SECRETARIAT, "SVT Secretariat", ("FR",)),
    Body("dmo", Role.DMO, "French debt office", ("FR", "EBM"), "FR"),
    Body("authority", Role.AUTHORITY, "Markets authority"),
    Body("auditor", Role.AUDITOR, "External auditor"),
    Body("dmo-be", Role.DMO, "Belgian debt office", ("BE", "EBM"), "BE"),
    Body("dmo-fi", Role.DMO, "Finnish debt office", ("FI", "EBM"), "FI"),
    Body("dmo-dk", Role.DMO, "Danish debt office", ("DK", "EBM"), "DK"),
    Body("dmo-us", Role.DMO, "US debt office", ("BVUS",), "US"),
)


def staff_email(desk: str) -> str:
    return f"{desk}@market.example"


def body_email(desk: str) -> str:
    return f"desk@{desk}.example"


def extras() -> set[str]:
    """The users that the sign-in page folds away, since one of each role is enough to start with."""
    return {
        *(staff_email(desk) for desk, _name, _role in STAFF if desk[-1].isdigit()),
        *(body_email(body.desk) for body in OUTSIDE_BODIES if body.desk != body.role),
        *(firm.email("trader") for firm in TRADING_FIRMS if firm.code not in (*MANUAL_DESKS, *US_DESKS)),
        *(firm.email("compliance") for firm in (*TRADING_FIRMS[1:], *APPLICANTS[1:])),
    }


@dataclass(frozen=True)
class Bond:
    number: int
    instrument_class: str
    coupon: str | None
    # Counted from the demo's year, so that no bond has matured whenever the demo is seeded.
    years: int
    month: int
    reference: str
    category: str = "liquid"
    benchmark_years: int | None = None
    country: str = "FR"

    @property
    def isin(self) -> str:
        stem = f"{self.country}00DEMO{self.number:03d}"
        if self.country == "US":
            stem = f"US00DEMO{self.number:02d}{cusip.calc_check_digit(f'00DEMO{self.number:02d}')}"
        return stem + isin.calc_check_digit(stem)

    @property
    def coupon_rate(self) -> Decimal | None:
        return Decimal(self.coupon) if self.coupon else None


# Quoted far wider than it is worth, as in Annex G's example, so that an erroneous trade is a click away.
WIDE_BOND = Bond(8, "OAT", "4.65", 17, 4, "108.85", "regular")
BONDS = (
    Bond(1, "OAT", "2.35", 3, 2, "99.52", "benchmark", 2),
    Bond(2, "OAT", "2.55", 4, 9, "99.18"),
    Bond(3, "OAT", "2.85", 6, 2, "99.74", "benchmark", 5),
    Bond(4, "OAT", "1.15", 7, 5, "88.96"),
    Bond(5, "OAT", "3.15", 9, 11, "98.61"),
    Bond(6, "OAT", "3.45", 10, 11, "100.27", "benchmark", 10),
    Bond(7, "OAT", "3.65", 15, 5, "98.42", "benchmark", 15),
    WIDE_BOND,
    Bond(9, "OAT", "3.85", 30, 5, "93.35", "benchmark", 30),
    Bond(10, "OATI", "0.65", 8, 7, "96.80"),
    Bond(11, "BTF", None, 1, 11, "2.085"),
    Bond(12, "STRIP", None, 12, 4, "3.610", "regular"),
)
HALTED_BONDS = (
    Bond(13, "OAT", "1.65", 40, 5, "48.30", "regular"),
    Bond(14, "OAT", "5.85", 2, 10, "106.10", "regular"),
)
