from apps.instruments.models.bond import Bond, Figure
from apps.instruments.models.instrument import Instrument, require_listed

__all__ = ["Bond", "Figure", "Instrument", "require_listed"]
