"""What makers, debt offices and the Secretariat are told of scores."""

from django.utils.translation import gettext_lazy as _

from apps.core.notices import Letter

DAILY = Letter(
    "daily_score",
    _("Quoting on {market}, {period}: {score}"),
    _("Your firm’s result is {state} ({article}).\n\n{summary}"),
)
MONTHLY = Letter("monthly_score", DAILY.subject, DAILY.body)
QUARTERLY = Letter("quarterly_score", DAILY.subject, DAILY.body)
RESTATED = Letter(
    "score_restated",
    _("Worked out again: quoting on {market}, {period}"),
    _(
        "{reason}. Your firm’s result was {before}, and is now {score}. It is {state}, and the "
        "earlier version is kept.\n\n{summary}"
    ),
)
SPREADS = Letter(
    "best_spreads",
    _("Best spreads on {market}, {day}"),
    _(
        "Each maker’s average spread over its best hours is ready. Bonds that await your "
        "figure: {awaited} ({article})."
    ),
)
SPREADS_RESTATED = Letter(
    "best_spreads_restated",
    _("Worked out again: best spreads on {market}, {day}"),
    _("{reason}, and some spreads have changed."),
)
REPORT = Letter(
    "performance_report", _("{report}"), _("The report is {state}, and is ready to read ({article}).")
)
REPORT_RESTATED = Letter(
    "performance_report_restated",
    _("Worked out again: {report}"),
    _("{reason}. The report is {state}, and the earlier versions are kept."),
)
AT_RISK = Letter(
    "meter_warning",
    _("Quoting time is running out on {market}"),
    _("Your firm is not earning time in these bonds, and can still make it up before {ends}:\n\n{bonds}"),
)
