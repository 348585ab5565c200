from apps.cancellations.models.cancellation import Cancellation, alone_until, article_of, together_until
from apps.cancellations.models.poll import Poll
from apps.cancellations.models.price_change import PriceChange

__all__ = ["Cancellation", "Poll", "PriceChange", "alone_until", "article_of", "together_until"]
