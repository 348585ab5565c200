"""What a writer writes into. It holds a megabyte at most, and stores the rest as it goes."""

import csv
import hashlib
import time
import zlib
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Any

from apps.reporting import journal_days
from apps.reporting.flow.orders import Watcher
from apps.reporting.models import Chunk, Report

_A_CHUNK = 2**20
_MOST_GAPS = 500


def decimal(value: Fraction | Decimal | None, places: int) -> str:
    """Halves go to the even digit."""
    if value is None:
        return ""
    return f"{Decimal(round(Fraction(value) * 10**places)).scaleb(-places):f}"


class Job:
    def __init__(self, report: Report) -> None:
        self.report, self.market = report, report.market
        self.rows = self.size = self._held = 0
        # What is missing, with how many rows lack it.
        self.gaps: Counter[str] = Counter()
        # In the commit that makes the report ready.
        self.on_finish: Callable[[], object] = lambda: None
        self._parts: list[str] = []
        self._digest, self._told_at = hashlib.sha256(), time.monotonic()

    def write(self, text: str) -> None:
        self._parts.append(text)
        self._held += len(text)
        if self._held >= _A_CHUNK:
            self._store()

    def _store(self) -> None:
        if data := "".join(self._parts).encode():
            self._digest.update(data)
            self.size += len(data)
            Chunk.objects.create(report=self.report, data=zlib.compress(data, 1))
        self._parts, self._held = [], 0

    def table(self, headings: Sequence[str]) -> Callable[[Sequence[Any]], None]:
        """Starts a CSV file, and gives the way to add a row. The caller makes users' text safe."""
        put = csv.writer(self).writerow
        put(headings)

        def add(row: Sequence[Any]) -> None:
            self.rows += 1
            put(row)

        return add

    def advance(self, share: float) -> None:
        if time.monotonic() - self._told_at > 1:
            self._told_at = time.monotonic()
            Report.objects.filter(pk=self.report.pk).update(progress=min(int(100 * share), 99))

    def follow(self, day: date, watcher: Watcher) -> None:
        days = self.report.days
        for share in journal_days.follow(self.market, day, watcher):
            self.advance((days.index(day) + share) / len(days))

    def _listed_gaps(self) -> Iterator[dict[str, Any]]:
        ranked = self.gaps.most_common()
        yield from ({"what": what, "rows": rows} for what, rows in ranked[:_MOST_GAPS])
        if rest := ranked[_MOST_GAPS:]:
            yield {"what": f"And {len(rest):,} more.", "rows": sum(rows for _what, rows in rest)}

    def outcome(self) -> dict[str, Any]:
        self._store()
        digest = self._digest.hexdigest() if self.size else ""
        return {"rows": self.rows, "size": self.size, "sha256": digest, "gaps": list(self._listed_gaps())}
