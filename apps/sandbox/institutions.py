"""The other end of settlement, which only a sandbox has: it collects the folders, and answers by the API."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from django.conf import settings
from django.utils import timezone

from apps.core import clock
from apps.sandbox.program import Program
from apps.settlement.models import Message

_A_ROUND = 1_000


@contextmanager
def collected() -> Iterator[list[tuple[str, bool]]]:
    """Each file's reference, and whether it cancels.

    They leave their folders once they have been answered.
    """
    files: list[Path] = sorted(settings.SETTLEMENT_DIR.glob("[!.]*/*.xml"), reverse=True)[:_A_ROUND]
    yield [(one.name.partition(".")[0], Message.Kind.CANCELLATION in one.name) for one in files]
    for one in files:
        one.unlink(missing_ok=True)


class Institutions(Program):
    look_seconds: float = 20

    def _answer(self, statuses: list[dict[str, str]]) -> None:
        if statuses:
            self._call(self.staff_token, "settlement-statuses/", {"statuses": statuses})

    def look(self) -> None:
        due = self._list("settlement-instructions", f"state=matched&until={timezone.localdate(clock.now())}")
        # One that has been reported as failing is left for staff to see.
        settled = [
            {"reference": one["reference"], "status": "settled", "day": one["settlement_date"]}
            for one in due
            if not one["reason"]
        ]
        # A backlog is worked off without a pause.
        self.look_seconds = 1 if len(settled) > 100 else Institutions.look_seconds
        with collected() as files:
            self._answer(
                [
                    *(
                        {"reference": code, "status": "cancelled" if cancels else "matched"}
                        for code, cancels in files
                    ),
                    *settled,
                ]
            )

    def step(self) -> None:
        """It acts only when it looks."""
