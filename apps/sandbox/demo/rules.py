"""The demo's amendments and closure.

They touch only assumed values, so the published rules hold throughout.
"""

from datetime import timedelta

from apps.markets import amendments, closures
from apps.markets.models import Amendment
from apps.markets.parameters import Path
from apps.sandbox.demo.stage import Stage

_REMINDERS: Path = ("admission", "reminder_days_before", "value")


def _propose(stage: Stage, code: str, days_ahead: int, summary: str, values: dict[Path, object]) -> Amendment:
    actor, market = stage.staff("operations"), stage.market(code)
    purpose = {"summary": summary, "effective_from": market.today + timedelta(days=days_ahead)}
    draft = amendments.draft(actor=actor, market=market, **purpose)
    amendments.edit_parameters(draft, actor=actor, values=values)
    return amendments.propose(draft, actor=actor, **purpose)


def amend(stage: Stage, code: str, days_ahead: int) -> None:
    proposal = _propose(
        stage, code, days_ahead, "Staff are reminded earlier of a reply that is due.", {_REMINDERS: [5, 3, 1]}
    )
    stage.wait(1_800)
    amendments.approve(proposal, actor=stage.staff("management"), effective_from=proposal.effective_from)


def leave_a_proposal(stage: Stage) -> None:
    values: dict[Path, object] = {
        ("trading", "max_size", "value"): 2_500_000_000,
        ("trading", "price_band_percent", "value"): 8,
    }
    _propose(
        stage,
        "DK",
        21,
        "The size limit was set with euros in mind, and is too low in kroner. The price control is "
        "tightened.",
        values,
    )


def close_a_day(stage: Stage) -> None:
    market = stage.market("FI")
    closures.declare(
        actor=stage.staff("operations"),
        market=market,
        day=market.timetable.calendar.add(market.today, 200),
        reason="The market moves to a new data centre.",
        settles=True,
    )
