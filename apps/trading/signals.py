from django.dispatch import Signal

# With `trade` and `grounds`: the market itself has cancelled it, whatever its parties were asking for.
trade_voided = Signal()
