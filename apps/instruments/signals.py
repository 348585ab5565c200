"""How later apps hear of a change to bonds. Each is sent inside the transaction that made it."""

from django.dispatch import Signal

# With `market` (its code) and `ids`: these instruments were added or changed, and not by `save`.
listings_changed = Signal()
# With `bonds` (their ids): something has changed that their trades' figures, or their very being, depend on.
terms_changed = Signal()
# With `bonds` (their ids): ESMA's liquidity or size thresholds for them have changed.
thresholds_changed = Signal()
