"""How later apps hear of a change to a market. Each is sent inside the action's transaction."""

from django.dispatch import Signal

# With `market`: its calendar, or the versions of its rulebook, have changed.
timetable_changed = Signal()
# With `market` and `day`: whether trades settle on that day has changed.
settlement_day_changed = Signal()
# With `rules`, and `market` unless it is new. A receiver raises Invalid if it could not work under them.
checking_rules = Signal()
