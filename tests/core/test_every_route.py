"""Every route in the URL map, tried as a stranger, as another firm and in each role.

The tables below are written from the product's roles, not read from the code. A route that they do not
name must be closed to everyone, so a new one fails here until someone says who may use it.
"""

import itertools
import random
import re
from dataclasses import dataclass
from unittest.mock import patch

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import transaction
from django.test import Client
from django.urls import URLResolver, get_resolver

from apps.accounts import services as accounts
from apps.allocations.models import AllocationFile, Auction
from apps.appeals.models import Appointment, Arbitration
from apps.cancellations.models import PriceChange
from apps.core import documents, notices
from apps.core.actors import SYSTEM
from apps.core.models import AuditEntry, Email
from apps.core.registry import Resource
from apps.discipline.models import Case
from apps.imports.models import Import
from apps.markets import rulebook
from apps.markets.models import RulebookVersion
from apps.markets.services import open_market
from apps.participants.models import CloseOut, Membership
from apps.performance.models import (
    DailyScore,
    Meter,
    MonthlyScore,
    PeriodReport,
    QuarterlyScore,
    QuotingWarning,
    Referral,
    ScoringDay,
)
from apps.sandbox.demo.cast import BONDS
from apps.supervision.models import Certification, ChangeReport, RemedyRequest, Review
from apps.trading import gateway
from apps.trading.models import CircuitBreak
from tests.cancellations.dispute import Dispute
from tests.world import BOND

STAFF = {"operations", "compliance", "management", "appeals_board", "administrator"}
OVERSIGHT = {"management", "authority", "auditor"}
OWNERS = {"trader", "firm_compliance", "applicant"}
OTHER_FIRM = {"other trader", "other firm_compliance", "other applicant"}
ELSEWHERE = {"operations elsewhere", "authority elsewhere"}
SIGNED_IN = STAFF | OVERSIGHT | OWNERS | OTHER_FIRM | ELSEWHERE | {"secretariat", "dmo"}
ANYONE = SIGNED_IN | {"stranger"}
IN_FRANCE = SIGNED_IN - ELSEWHERE
DEALERS = {"trader", "firm_compliance"}
OFFICERS = {"firm_compliance", "applicant"}
OPERATIONS = frozenset({"operations"})
MONITORS = {"operations", "compliance", "secretariat"} | OVERSIGHT
ALL_DEALERS = DEALERS | {"other trader", "other firm_compliance"}
DECIDERS = frozenset({"compliance", "management"})
COMPLIANCE, MANAGEMENT, OFFICER = (
    frozenset({role}) for role in ("compliance", "management", "firm_compliance")
)
IN_A_CASE = COMPLIANCE | OFFICER | OVERSIGHT
WATCHERS = {"trader", "other trader", "operations"} | OVERSIGHT

# Who may read the sample record of each collection. The firm's own samples are ALBA's.
READERS = {
    "markets": IN_FRANCE,
    "rulebook-versions": IN_FRANCE,
    "closures": IN_FRANCE,
    "amendments": {"operations", "compliance"} | OVERSIGHT,
    "imports": {"operations"} | OVERSIGHT,
    "import-rows": {"operations"} | OVERSIGHT,
    "instruments": {"operations", "compliance", "secretariat", "dmo", "other trader", "other firm_compliance"}
    | DEALERS
    | OVERSIGHT,
    "memberships": {"operations", "compliance", "secretariat"} | OWNERS | OVERSIGHT,
    "applications": {"compliance", "secretariat"} | OFFICERS | OVERSIGHT,
    "trades": {"operations", "compliance", "dmo"} | DEALERS | OVERSIGHT,
    "cancellations": {"operations"} | DEALERS | OVERSIGHT,
    "polls": {"operations"} | DEALERS | OVERSIGHT,
    "price-changes": {"operations"} | DEALERS | OVERSIGHT,
    "trade-registrations": {"operations", "compliance"} | DEALERS | OVERSIGHT,
    "messages": {"operations", "compliance"} | DEALERS | OVERSIGHT,
    "incidents": IN_FRANCE,
    "interventions": IN_FRANCE,
    "circuit-breakers": {"operations", "compliance"} | OVERSIGHT,
    **dict.fromkeys(
        ["allocations", "daily-scores", "monthly-scores", "quarterly-scores"], MONITORS | DEALERS | {"dmo"}
    ),
    **dict.fromkeys(["allocation-files", "performance-reports"], MONITORS | {"dmo"}),
    # The Secretariat asked it.
    "what-ifs": MONITORS,
    "auctions": MONITORS | ALL_DEALERS | {"dmo"},
    "exemptions": MONITORS | DEALERS,
    "meters": MONITORS - {"secretariat"} | DEALERS,
    "scoring-days": MONITORS,
    "warnings": {"compliance", "firm_compliance"} | OVERSIGHT,
    "referrals": {"compliance"} | OVERSIGHT,
    **dict.fromkeys(["reviews", "remedy-requests", "reported-changes", "arbitrations"], IN_A_CASE),
    **dict.fromkeys(["cases", "appeals"], IN_A_CASE | {"appeals_board"}),
    **dict.fromkeys(["certifications", "close-outs"], IN_A_CASE | {"operations", "trader"}),
    "board-members": {"compliance", "appeals_board"} | OVERSIGHT,
    "notices": {"trader"},
    "api-keys": {"trader", "administrator"},
    "users": {"administrator", "management", "firm_compliance"},
    "organisations": {"administrator", "management", "compliance", "operations", "operations elsewhere"},
    "emails": {"administrator"},
    "audit-entries": OVERSIGHT,
}
# Who may create a record, and who may take each action on the sample.
DOERS = {
    "instruments": {
        "new": {"operations", "operations elsewhere"},
        **dict.fromkeys(
            [
                *("set-reference-price", "suspend", "resume", "delist", "decline-request", "correct-terms"),
                *("review-eligibility", "set-category", "change-min-size", "open-grey-market", "call-off"),
                *("set-index-ratio", "set-coupon-fixing", "set-thresholds"),
                *("correct-issuer", "set-clearing", "set-composite", "cancel-grey-trades"),
            ],
            OPERATIONS,
        ),
        **dict.fromkeys(["request-suspension", "request-delisting"], frozenset({"secretariat"})),
    },
    "markets": {"new": {"management"}},
    "closures": {"new": {"operations", "operations elsewhere"}, "withdraw": {"operations"}},
    "amendments": {
        "new": {"operations", "operations elsewhere", "compliance"},
        **dict.fromkeys(
            ["edit-parameters", "edit-file", "propose", "withdraw"], frozenset({"operations", "compliance"})
        ),
        **dict.fromkeys(["approve", "send-back", "revoke"], frozenset({"management"})),
    },
    "imports": {
        "new": {"operations", "operations elsewhere"},
        **dict.fromkeys(["apply", "remap", "discard"], OPERATIONS),
    },
    "memberships": {
        "sign": OFFICERS,
        **dict.fromkeys(["add-trader", "change-platform"], frozenset({"firm_compliance"})),
        "choose-country": {"firm_compliance", "compliance"},
        "set-standing": {"compliance"},
        **dict.fromkeys(
            ["set-officers", "set-settlement", "withdraw", "revoke-withdrawal", "change-role", "keep-role"],
            COMPLIANCE | OFFICER,
        ),
        **dict.fromkeys(["suspend", "reinstate"], OPERATIONS | DECIDERS),
        "exclude": MANAGEMENT,
        "end-unsigned": COMPLIANCE | OFFICERS,
        **dict.fromkeys(["stop-trading", "allow-trading", "set-controls", "send-trades"], OPERATIONS),
    },
    "trades": {"cancel-unsettleable": OPERATIONS},
    "incidents": {
        "new": {"operations", "operations elsewhere"},
        **dict.fromkeys(
            [
                "suspend",
                "delay",
                "extend",
                "relieve",
                "cancel-trades",
                "end",
                "withdraw-relief",
                "correct-times",
            ],
            OPERATIONS,
        ),
    },
    "interventions": {"new": {"operations", "operations elsewhere"}, "lift": OPERATIONS},
    "circuit-breakers": {"resume": OPERATIONS},
    # ALBA is the one that was asked, so it is not the one that withdraws.
    "trade-registrations": {
        "new": {"trader", "other trader"},
        **dict.fromkeys(["accept", "counter", "reject"], frozenset({"trader"})),
    },
    "price-changes": {
        "new": {"trader", "other trader"},
        "withdraw": {"trader"},
        **dict.fromkeys(["approve", "decline"], OPERATIONS),
    },
    # ALBA wrote to another firm, so staff read it and cannot join in.
    "messages": {
        "new": {"operations", "operations elsewhere", "compliance", "other trader", "other firm_compliance"}
        | DEALERS,
        "reply": DEALERS,
    },
    "applications": {
        "new": OFFICERS | {"other firm_compliance", "other applicant"},
        **dict.fromkeys(
            ["edit", "upload-evidence", "remove-evidence", "submit", "provide-information", "withdraw"],
            OFFICERS,
        ),
        **dict.fromkeys(["admit", "refuse", "request-information"], frozenset({"compliance"})),
    },
    "cancellations": {
        "new": {"trader", "other trader"},
        "withdraw": {"trader"},
        # These are the counterparty's, and ALBA made the request.
        "agree": set(),
        "refuse": set(),
        **dict.fromkeys(["cancel", "uphold", "extend", "poll-instead", "reveal-names"], OPERATIONS),
    },
    "polls": {"answer": {"trader"}, "decline": {"trader"}},
    "allocations": {"new": ALL_DEALERS | {"secretariat", "dmo"}, "withdraw": {"secretariat"}},
    "allocation-files": {"new": {"secretariat", "dmo"}},
    "auctions": {
        "new": {"secretariat", "operations", "operations elsewhere"},
        "withdraw": {"secretariat", "operations"},
    },
    "exemptions": {
        "new": ALL_DEALERS | {"operations", "operations elsewhere", "compliance"},
        **dict.fromkeys(["accept", "refuse"], frozenset({"operations", "compliance"})),
        **dict.fromkeys(["end", "withdraw"], DEALERS | {"operations", "compliance"}),
    },
    "scoring-days": {
        "nine-best": {"secretariat"},
        "finalise": {"compliance"},
        **dict.fromkeys(["rescore", "export-quotes"], frozenset({"operations", "compliance"})),
    },
    "performance-reports": {"finalise": {"compliance"}},
    "what-ifs": {
        "new": MONITORS - {"authority", "auditor"} | {"dmo", "operations elsewhere"},
        "vary": {"secretariat"},
    },
    "warnings": {**dict.fromkeys(["issue", "dismiss", "withdraw"], DECIDERS), "explain": {"firm_compliance"}},
    "referrals": dict.fromkeys(["take-up", "dismiss"], DECIDERS),
    "close-outs": {
        "new": ALL_DEALERS,
        **dict.fromkeys(["approve", "refuse"], OPERATIONS | COMPLIANCE),
        "end": OPERATIONS | COMPLIANCE | DEALERS,
    },
    "reviews": {
        **dict.fromkeys(
            ["new", "ask-again", "confirm", "fail", "ask-for-remedy", "cancel", "open-case"], COMPLIANCE
        ),
        **dict.fromkeys(["submit", "upload-evidence"], OFFICER),
    },
    "remedy-requests": {
        **dict.fromkeys(["new", "accept", "send-back", "suspend", "withdraw"], DECIDERS),
        "answer": OFFICER,
    },
    "reported-changes": {
        "new": OFFICER | {"other firm_compliance"},
        "note": COMPLIANCE,
        "decline": COMPLIANCE,
    },
    "certifications": {
        "new": OFFICER | {"other firm_compliance"},
        **dict.fromkeys(["accept", "request-evidence", "reject"], OPERATIONS | COMPLIANCE),
        **dict.fromkeys(["provide-evidence", "retire"], OFFICER),
    },
    # The sample has been notified, with a measure.
    "cases": {
        **dict.fromkeys(
            [
                *("new", "attach-evidence", "remove-evidence", "draft-letter", "announce-measure"),
                *("set-hearing", "close-hearing", "propose-measure", "refer-to-court"),
            ],
            COMPLIANCE,
        ),
        **dict.fromkeys(
            ["assign", "add-note", "inform", "record-consultation", "send-back", "leave-court"], DECIDERS
        ),
        **dict.fromkeys(
            ["send-letter", "approve", "close", "withdraw-measure", "record-judgment"], MANAGEMENT
        ),
        **dict.fromkeys(
            ["record-receipt", "submit-brief", "request-hearing", "appeal"], COMPLIANCE | OFFICER
        ),
        "request-full-text": COMPLIANCE | OFFICER | {"authority"},
    },
    # Nobody has been asked to agree to a single member.
    "appeals": {
        **dict.fromkeys(["recuse", "assign", "call-hearing", "stay", "decide"], frozenset({"appeals_board"})),
        **dict.fromkeys(["agree", "object"], frozenset()),
        "submit": DECIDERS | OFFICER,
        "arbitrate": MANAGEMENT | OFFICER,
        "withdraw": OFFICER,
        "maintain": MANAGEMENT,
    },
    # The firm started it.
    "arbitrations": {
        **dict.fromkeys(["designate", "record-award"], MANAGEMENT),
        **dict.fromkeys(["record-third", "record-appointment"], COMPLIANCE),
        "discontinue": OFFICER | MANAGEMENT,
    },
    "board-members": {
        **dict.fromkeys(["new", "renew", "make-chair"], MANAGEMENT),
        "vacate": MANAGEMENT | {"appeals_board"},
    },
    "notices": dict.fromkeys(["mark-read", "mark-older-read"], frozenset({"trader"})),
    "api-keys": {"new": SIGNED_IN, "revoke": {"trader", "administrator"}},
    # ALBA's trader has markets that this officer does not answer for.
    "users": {
        "new": {"administrator", "firm_compliance", "other firm_compliance"},
        **dict.fromkeys(["grant-role", "revoke-role"], OFFICER | {"administrator"}),
        **dict.fromkeys(["deactivate", "reactivate"], frozenset({"administrator"})),
    },
    "organisations": {"new": {"administrator"}, "set-group": {"compliance"}},
    "emails": {"retry": {"administrator"}},
}
OTHER_ROUTES = {
    "": ANYONE,
    "healthz": ANYONE,
    "staff/": SIGNED_IN,
    "staff/jsi18n/": SIGNED_IN,
    "portal/": SIGNED_IN,
    "notice/<int:pk>/": {"trader"},
    "screen/": WATCHERS | ELSEWHERE,
    "screen/<slug:code>/": WATCHERS,
    "screen/<slug:code>/blotter/": WATCHERS,
    "screen/<slug:code>/participants/": WATCHERS,
    "sandbox/": ANYONE,
    "sandbox/sign-in/<int:pk>/": ANYONE,
    "sandbox/mailbox/": ANYONE,
    "sandbox/clock/": {"operations", "operations elsewhere"},
    **dict.fromkeys(["calendar/", "calendar/deadlines.ics", "calendar/feed/"], SIGNED_IN),
    **dict.fromkeys(["api/v1/calendar/", "api/v1/calendar.ics", "api/v1/calendar/feed/"], SIGNED_IN),
    # The test's address is made up.
    "calendar/feed/<slug:token>.ics": set(),
    **dict.fromkeys(["public/notices/", "api/v1/public/notices/"], ANYONE),
    "api/v1/^public/": set(),
    "api/v1/schema/": SIGNED_IN,
    "api/v1/docs/": SIGNED_IN,
    "api/v1/markets/<slug:code>/commands/": {"trader", "other trader"},
    "api/v1/markets/<slug:code>/events/": {"trader", "other trader"},
    "api/v1/markets/<slug:code>/composites/": OPERATIONS,
    "api/v1/markets/<slug:code>/books/": WATCHERS,
    "api/v1/markets/<slug:code>/participants/": WATCHERS,
    # The test's key is made up, and confirms nothing.
    ("POST", r"accounts/^confirm-email/(?P<key>[-:\w]+)/$"): set(),
    ("GET", "api/v1/sandbox/clock/"): SIGNED_IN,
    ("POST", "api/v1/sandbox/clock/"): {"operations", "operations elsewhere"},
    **{
        f"accounts/{page}": SIGNED_IN
        for page in (
            "email/",
            "password/change/",
            "password/set/",
            "reauthenticate/",
            "reauthenticate/code/",
            "reauthenticate/code/confirm/",
        )
    },
    **{
        f"accounts/{page}": ANYONE
        for page in (
            *("login/", "logout/", "signup/", "inactive/", "confirm-email/", "login/code/confirm/"),
            *(
                r"^confirm-email/(?P<key>[-:\w]+)/$",
                r"^password/reset/key/(?P<uidb36>[0-9A-Za-z]+)-(?P<key>.+)/$",
            ),
            *("password/reset/", "password/reset/done/", "password/reset/key/done/"),
        )
    },
}
_REPORTS = ("report.csv", "report.xlsx", "report.pdf")
PANELS = {
    "markets": ("calendar/", "yield-curve/"),
    "instruments": ("prices/", "valuation/", "cash-flows/", "reference-data/"),
    **dict.fromkeys(["monthly-scores", "quarterly-scores"], ("versions/", *_REPORTS)),
    "daily-scores": ("working/", "versions/", *_REPORTS),
    "meters": ("working/",),
    "cases": ("file.zip", "shared.zip"),
    "close-outs": ("progress/",),
    "scoring-days": ("spreads/", *_REPORTS),
    "performance-reports": ("ranking/", *_REPORTS),
}
# Roles that may list a collection, and do not read its sample.
ALSO_LIST = {"exemptions": {"dmo"}, "what-ifs": {"dmo"}}
STAFF_PANELS = {("instruments", "book/"), ("memberships", "trades/")}
SECRET = "only-for-alba"


def routes(patterns=None, prefix=""):
    for pattern in get_resolver().url_patterns if patterns is None else patterns:
        if isinstance(pattern, URLResolver):
            yield from routes(pattern.url_patterns, prefix + str(pattern.pattern))
        else:
            yield prefix + str(pattern.pattern)


def collection_of(route):
    found = re.fullmatch(r"(?:staff|portal|api/v1)/([a-z-]+)/(<\w+:pk>/)?(.*)", route)
    return (
        found.groups() if found and found[1] in READERS and route not in OTHER_ROUTES else (None, None, None)
    )


def allowed(route, method):
    name, on_record, tail = collection_of(route)
    if name is None:
        who = OTHER_ROUTES.get((method, route), OTHER_ROUTES.get(route, set()))
    elif tail == "new/" or (not on_record and not tail and method == "POST"):
        who = DOERS.get(name, {}).get("new", set())
    elif not on_record and tail in ("", "export.csv", "export.xlsx"):
        # Anyone with a reading role may list, and finds only what is in its own scope.
        roles = (
            {role.split()[-1] for role in READERS[name]} | ALSO_LIST.get(name, set())
            if name not in ("notices", "api-keys", "amendments")
            else SIGNED_IN
        )
        who = {one for one in SIGNED_IN if one.removeprefix("other ").removesuffix(" elsewhere") in roles}
    elif (name, tail) == ("quarterly-scores", "versions/"):
        # The sample is under Belgium's rules, so France's debt office sees only its own part of it.
        who = READERS[name] - {"dmo"}
    elif tail in ("", "timeline/", "documents/", *PANELS.get(name, ())):
        who = READERS[name]
    elif (name, tail) in STAFF_PANELS:
        who = {"operations", "compliance"} | OVERSIGHT
    elif (name, tail) == ("cases", "past-breaches/"):
        who = COMPLIANCE | OVERSIGHT
    elif (name, tail) == ("memberships", "algorithms/"):
        who = READERS["certifications"]
    elif (name, tail) == ("memberships", "quoting/"):
        who = READERS[name] - {"applicant"}
    elif tail == "documents/<int:document>/":
        who = READERS[name] - (set() if name == "allocation-files" else {"secretariat"})
    else:
        who = DOERS.get(name, {}).get(tail.strip("/"), set())
    staff = STAFF | {"operations elsewhere"}
    return who & staff if route.startswith("staff/") else who - staff if route.startswith("portal/") else who


@dataclass
class Cast:
    samples: dict
    documents: dict
    sessions: dict
    tokens: dict
    client: Client


def making_samples(world):
    alba, secretariat = world.user("ALBA").organisation, world.api("secretariat")
    own = {"market": "FR", "firm": alba}
    # The tables are about ALBA in France, which has no quarters, and where ALBA is not the maker that is
    # warned.
    QuarterlyScore.objects.filter(market="BE", firm=alba).update(market="FR", issuers=["FR"])
    PeriodReport.objects.filter(market="BE", kind="quarter").update(market="FR")
    for model in (QuotingWarning, Referral):
        model.objects.filter(firm__code="EIDER").update(firm=alba)
    latest = {
        "daily-scores": DailyScore.objects.filter(**own),
        "monthly-scores": MonthlyScore.objects.filter(**own),
        "quarterly-scores": QuarterlyScore.objects.filter(**own),
        "meters": Meter.objects.filter(**own),
        "warnings": QuotingWarning.objects.filter(**own),
        "referrals": Referral.objects,
        "scoring-days": ScoringDay.objects.filter(market="FR", state="final", day__lt="2025-12-02"),
        "performance-reports": PeriodReport.objects.filter(market="FR", starts="2025-12-01"),
        "allocation-files": AllocationFile.objects,
        "auctions": Auction.objects.filter(state="announced"),
    }
    return {name: found.latest("pk").pk for name, found in latest.items()} | {
        "allocations": secretariat.do("allocations/", market="FR", firm="ALBA", isins=[BOND])["id"],
        "exemptions": world.api("ALBA").do("exemptions/", market="FR", reason="A fire alarm.")["id"],
        "what-ifs": secretariat.do("what-ifs/", market="FR", month="2026-01", value="3")["id"],
    }


def discipline_samples(world):
    """The demo's records, moved to ALBA in France."""
    alba, arbitration = world.user("ALBA").organisation, Arbitration.objects.get()
    found = {
        "arbitrations": arbitration,
        "appeals": arbitration.appeal,
        "cases": arbitration.case,
        "reviews": Review.objects.get(state="passed"),
        "remedy-requests": RemedyRequest.objects.get(),
        "reported-changes": ChangeReport.objects.get(),
        "certifications": Certification.objects.first(),
        "close-outs": CloseOut.objects.get(),
    }
    for record in found.values():
        type(record).objects.filter(pk=record.pk).update(market="FR", firm=alba)
    Case.objects.filter(pk=arbitration.case.pk).update(subject=SECRET)
    seat = Appointment.objects.get(market="EBM", is_chair=True)
    Appointment.objects.filter(pk=seat.pk).update(market="FR")
    return found | {"board-members": seat}


@pytest.fixture
def cast(world, monkeypatch):
    monkeypatch.setattr(gateway, "WAIT_SECONDS", 0.01)
    administrator, alba = world.actor("administrator"), world.user("ALBA")
    open_market(actor=SYSTEM, source=rulebook.shipped_sources()["FR"].replace('code = "FR"', 'code = "XX"'))

    def invite(name, role, organisation, market="FR"):
        email = f"{name.replace(' ', '.')}@routes.example"
        return accounts.invite(
            actor=administrator, name=name, email=email, organisation=organisation, role=role, market=market
        )

    oriel = world.user("ORIEL").organisation
    users = {
        role: world.user(role)
        for role in STAFF - {"appeals_board"} | {"secretariat", "dmo", "authority", "auditor"}
    }
    users |= {"appeals_board": world.user("appeals"), "trader": alba, "other trader": world.user("ORIEL")}
    for role in OFFICERS:
        users[role] = invite(role, role, alba.organisation)
        users[f"other {role}"] = invite(f"other {role}", role, oriel)
    for role in ("operations", "authority"):
        users[f"{role} elsewhere"] = invite(f"{role} elsewhere", role, users[role].organisation, "XX")
    keys = {name: accounts.issue_key(actor=user.actor, name="Routes", days=1) for name, user in users.items()}

    Membership.objects.exclude(firm__code="ALBA").update(is_svt=False)
    poll = Dispute(world, seller="DUNE", buyer="EIDER").refused().polls()[0]
    trade = world.trade()
    request = world.api("ALBA").do("cancellations/", trade=trade, reason=SECRET)
    application, membership = (
        one.get(market="FR") for one in (alba.organisation.applications, alba.organisation.memberships)
    )
    desk = world.api("operations")
    amendment = desk.do("amendments/", market="FR", summary=SECRET, effective_from="2026-04-01")
    upload = {
        "market": "FR",
        "kind": "bonds",
        "file": SimpleUploadedFile("bonds.csv", f"isin,name\nFR00TEST0016,{SECRET}".encode()),
    }
    imported = Import.objects.get(pk=desk.client.post("/api/v1/imports/", upload).json()["id"])
    notices.Letter("test", SECRET, SECRET).send(about=membership, to=[alba])
    incident = desk.do("incidents/", market="FR", description="Slow prices.")
    proposal = {
        "market": "FR",
        "isin": BOND,
        "side": "buy",
        "price": "99.70",
        "size": 50_000_000,
        "counterparty": "ALBA",
        "agreed_at": "2026-03-02T14:25",
    }
    # France has neither of these, and the tables are about France.
    on_ebm = world.trade(isin=BONDS[5].isin, price="100.20", market="EBM")
    price_change = world.api("ALBA").do("price-changes/", trade=on_ebm, price="100.30", reason=SECRET)
    PriceChange.objects.filter(pk=price_change["id"]).update(market="FR")
    CircuitBreak.objects.update(market="FR")
    samples = {
        "markets": "FR",
        "rulebook-versions": RulebookVersion.objects.get(market="FR").pk,
        "closures": desk.do("closures/", market="FR", day="2026-06-01", reason="Works.")["id"],
        "amendments": amendment["id"],
        "imports": imported.pk,
        "import-rows": imported.rows.get().pk,
        "instruments": world.instrument(BOND)["id"],
        "memberships": membership.pk,
        "applications": application.pk,
        "trades": trade,
        "cancellations": request["id"],
        "polls": poll["id"],
        "price-changes": price_change["id"],
        "trade-registrations": world.api("BORA").do("trade-registrations/", **proposal)["id"],
        "messages": world.api("ALBA").do("messages/", market="FR", to="BORA", subject=SECRET, text=SECRET)[
            "id"
        ],
        "incidents": incident["id"],
        "interventions": desk.do(f"incidents/{incident['id']}/extend/", until="2026-03-02T18:00")[
            "interventions"
        ][0],
        "circuit-breakers": CircuitBreak.objects.get().pk,
        "notices": world.notices("ALBA")[-1].pk,
        "api-keys": keys["trader"].pk,
        "users": alba.pk,
        "organisations": alba.organisation_id,
        "emails": Email.objects.latest("pk").pk,
        "audit-entries": AuditEntry.objects.filter(action="cancellation.request").latest("id").pk,
    }
    samples |= making_samples(world)
    disciplinary = discipline_samples(world)
    samples |= {name: record.pk for name, record in disciplinary.items()}
    day = ScoringDay.objects.get(pk=samples["scoring-days"])
    files = {
        name: documents.attach(
            record, kind="other", label="Other", name=f"{SECRET}.txt", data=SECRET.encode()
        ).pk
        for name, record in (
            ("applications", application),
            ("memberships", membership),
            ("scoring-days", day),
            *disciplinary.items(),
        )
    } | {
        "imports": documents.of(imported).get().pk,
        "allocation-files": documents.of(AllocationFile.objects.get()).get().pk,
    }
    sessions = {name: world.browser(user.email).cookies["sessionid"].value for name, user in users.items()}
    return Cast(samples, files, sessions, {name: key.token for name, key in keys.items()}, Client())


def address(route, cast):
    name = collection_of(route)[0] or ("notices" if route.startswith("notice/") else "users")
    values = {"pk": cast.samples[name], "document": cast.documents.get(name, 1), "code": "FR"}
    filled = re.sub(r"\(\?P<\w+>[^)]*\)", "x", route).replace("^", "").replace("$", "")
    return "/" + re.sub(r"<(?:\w+:)?(\w+)>", lambda part: str(values.get(part[1], 1)), filled)


def attempt(cast, who, method, url):
    client, options = cast.client, {}
    client.cookies.clear()
    if who != "stranger" and url.startswith("/api/"):
        options["headers"] = {"Authorization": f"Bearer {cast.tokens[who]}"}
    elif who != "stranger":
        client.cookies["sessionid"] = cast.sessions[who]
    if method == "POST" and "/commands/" in url:
        options |= {"data": "[]", "content_type": "application/json"}
    with transaction.atomic():
        response = getattr(client, method.lower())(url, **options)
        transaction.set_rollback(True)
    return response


def is_turned_away(response, url):
    sent_to = response.get("Location", "")
    signs_in = sent_to.startswith("/?next=") or (url.startswith("/portal/") and sent_to == "/staff/")
    return signs_in or response.status_code in (401, 403, 404)


def callers(route, method):
    """Everyone tries each record in the API, and each route that is written by hand.

    The rest come from those same declarations. An API action is tried by the readers who may not take it.
    A page or a file is tried by one who is let in, and one of each kind who is not. The API makes the same
    files.
    """
    name, on_record, tail = collection_of(route)
    entitled, is_api = allowed(route, method), route.startswith("api/")
    if route == "api/v1/schema/":
        # It is slow to make, and `test_api.py` reads it.
        return {"stranger"}
    if name is None and entitled >= SIGNED_IN:
        return {"stranger", "other applicant", "operations elsewhere", "secretariat"}
    if name is None or (is_api and on_record and not tail):
        return ANYONE
    chance, staff = random.Random(route + method), STAFF | {"operations elsewhere"}
    side = SIGNED_IN if is_api else staff if route.startswith("staff/") else SIGNED_IN - staff
    outsiders = [side - READERS[name], (SIGNED_IN - side) | {"stranger"}]

    def one_of(*groups):
        return {chance.choice(sorted(group)) for group in groups if group}

    if is_api and tail != "timeline/" and "." not in tail:
        # These two read everything and do next to nothing, so one stands for both.
        refused = (READERS[name] - entitled) - {chance.choice(["authority", "auditor"])}
        return refused | one_of(entitled, *outsiders) | {"other firm_compliance"}
    if tail.strip("/") in DOERS.get(name, ()):
        refused = (side & READERS[name]) - entitled or side - entitled
        return (
            one_of(entitled)
            if method == "GET"
            else one_of(refused, chance.choice(outsiders) if chance.random() < 0.3 else ())
        )
    if "." in tail and not is_api:
        return one_of(side - entitled)
    return one_of(entitled, (side & READERS[name]) - entitled, *outsiders)


def methods(route, cast):
    """Those that it takes. A wrong method is refused alike for all, once past the door."""
    name, on_record, tail = collection_of(route)
    if tail in ("timeline/", "export.csv", "export.xlsx", *PANELS.get(name, ())) or (on_record and not tail):
        return ["GET"]
    if route == "api/v1/schema/":
        return ["GET"]
    if name and tail.strip("/") in DOERS.get(name, ()):
        return ["POST"] if route.startswith("api/") else ["GET", "POST"]
    who, url = "trader" if route.startswith("portal/") else "appeals_board", address(route, cast)
    taken = [method for method in ("GET", "POST") if attempt(cast, who, method, url).status_code != 405]
    assert taken, f"{url} answers neither GET nor POST"
    return taken


def faults(route, url, method, who, response):
    name, on_record, tail = collection_of(route)
    status, entitled = response.status_code, who in allowed(route, method)
    # A list page takes no POST, and its door turns the wrong side away before the method is looked at.
    if name and not on_record and tail != "new/" and method == "POST" and not route.startswith("api/"):
        entitled = False
    if is_turned_away(response, url) == entitled:
        yield "is let in or turned away wrongly"
    if who == "stranger" and route.startswith("api/") and "public/" not in route and status != 401:
        yield "is not asked for a token"
    probes = who in OTHER_FIRM and on_record and not route.startswith("staff/") and who not in READERS[name]
    if probes and status != 404:
        yield "learns that the record exists"
    # A sandbox's mailbox shows every email to all staff.
    outsiders = OTHER_FIRM | {"stranger", "secretariat"} | (set() if "mailbox" in route else ELSEWHERE)
    if who in outsiders and SECRET.encode() in response.content:
        yield "reads a secret"


@pytest.mark.parametrize("part", ["api/", "staff/", "portal/", "the rest"])
def test_every_route_lets_in_exactly_those_who_are_entitled(cast, part):
    wrong = []
    for route in routes():
        if part != next((one for one in ("api/", "staff/", "portal/") if route.startswith(one)), "the rest"):
            continue
        # The history is long, and what matters in an export is whether the secret is in it.
        url = address(route, cast) + (
            f"?search={SECRET[1:]}" if "export." in route else "?limit=10" * (part == "api/")
        )
        for method in methods(route, cast):
            for who in sorted(callers(route, method)):
                response = attempt(cast, who, method, url)
                found = faults(route, url, method, who, response) if response.status_code != 405 else ()
                wrong += [f"{method} {url}: {who} {fault} ({response.status_code})" for fault in found]
    assert not wrong, "\n".join(wrong)


def lists_holding_the_sample(cast, name):
    """Each list is narrowed to the sample, and still goes through its own scope."""
    sample, whole = cast.samples[name], Resource.records
    with patch.object(Resource, "records", lambda self, actor: whole(self, actor).filter(pk=sample)):
        lists = {who: attempt(cast, who, "GET", f"/api/v1/{name}/").json() for who in SIGNED_IN}
    return {who for who, found in lists.items() if found.get("results")}


def test_a_list_holds_the_sample_for_its_readers_alone(cast):
    assert {name: lists_holding_the_sample(cast, name) for name in READERS} == READERS


def test_no_route_takes_put_patch_or_delete(cast):
    """Each kind of route, since every collection's come from the same code."""
    for route, method in zip(routes(), itertools.cycle(["PUT", "PATCH", "DELETE"])):
        if collection_of(route)[0] in ("cases", "daily-scores", "users"):
            url = address(route, cast)
            response = attempt(
                cast, "firm_compliance" if route.startswith("portal/") else "management", method, url
            )
            assert response.status_code == 405 or is_turned_away(response, url), (method, url)
