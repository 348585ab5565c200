from apps.instruments.models.bond import Bond, Figure
from apps.instruments.models.instrument import Instrument

__all__ = ["Bond", "Figure", "Instrument"]
