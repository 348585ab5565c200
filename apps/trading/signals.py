from django.dispatch import Signal

# With `trade` and `grounds`: the market itself has cancelled it, whatever its parties were asking for.
trade_voided = Signal()
# With `market` and `outcomes`, inside the commit: the engine has made or refused these registered trades.
registrations_answered = Signal()
# With `trade`: it is cancelled, by whatever procedure.
trade_cancelled = Signal()
