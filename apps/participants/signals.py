"""How later apps hear of a change to a membership. Each is sent inside the action's transaction."""

from django.dispatch import Signal

# With `membership`: it has gained access, for the first time or again.
seated = Signal()
# With `membership` and `last_day`: it is no longer a Market Maker, or no longer a member.
stopped_making = Signal()
