"""The phases of a trading day. A phase includes its start and not its end."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, datetime, time
from zoneinfo import ZoneInfo

from apps.core.calendars import Calendar
from apps.markets.rulebook import Hours, Phase


def zone(hours: Hours) -> ZoneInfo:
    return ZoneInfo(hours.time_zone.value)


def place_of(where: ZoneInfo) -> str:
    return where.key.rpartition("/")[2].replace("_", " ")


def day_of(hours: Hours, moment: datetime) -> date:
    return moment.astimezone(zone(hours)).date()


def end_of(hours: Hours, day: date) -> datetime:
    return datetime.combine(day, time.max, zone(hours))


@dataclass(frozen=True)
class Timetable:
    """A rulebook's hours, with the days that staff have closed, delayed or extended."""

    hours: Hours
    closures: frozenset[date] = frozenset()
    # Staff's later opens and closes, by day.
    delays: Mapping[date, datetime] = field(default_factory=dict)
    extensions: Mapping[date, datetime] = field(default_factory=dict)

    @property
    def calendar(self) -> Calendar:
        return Calendar(self.hours.calendar.value, self.closures)

    def usual_starts(self, day: date) -> dict[Phase, datetime]:
        return {phase: datetime.combine(day, at, zone(self.hours)) for at, phase in self.hours.starts()}

    def starts(self, day: date) -> dict[Phase, datetime]:
        """A delay moves the pre-market with the open, so that nothing trades early.

        Quotes can wait meanwhile.
        """
        starts = self.usual_starts(day)
        if day in self.delays:
            delay = self.delays[day] - starts[Phase.OPEN]
            starts |= {
                phase: starts[phase] + delay for phase in (Phase.PRE_MARKET, Phase.OPEN) if phase in starts
            }
        return starts | ({Phase.CLOSED: self.extensions[day]} if day in self.extensions else {})

    def _changes(self, day: date) -> list[tuple[datetime, Phase]]:
        return [(at, phase) for phase, at in self.starts(day).items()] if self.calendar.is_open(day) else []

    def phase_at(self, moment: datetime) -> Phase:
        begun = [phase for start, phase in self._changes(day_of(self.hours, moment)) if start <= moment]
        return begun[-1] if begun else Phase.CLOSED

    def _ahead(self, moment: datetime) -> list[tuple[datetime, Phase]]:
        today = day_of(self.hours, moment)
        changes = self._changes(today) + self._changes(self.calendar.add(today, 1))
        return [change for change in changes if change[0] > moment]

    def next_change(self, moment: datetime) -> tuple[datetime, Phase]:
        return self._ahead(moment)[0]

    def next_start(self, moment: datetime, phase: Phase) -> datetime:
        """A market without that phase gives its open."""
        wanted = phase if getattr(self.hours, phase) else Phase.OPEN
        return next(at for at, begins in self._ahead(moment) if begins is wanted)
