from django.dispatch import Signal

# With `market` (its code), `starts`, `ends` (None while it lasts) and `reason`: relief in that period has
# changed.
relief_changed = Signal()
