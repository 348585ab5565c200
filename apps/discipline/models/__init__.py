from apps.discipline.models.case import INSIDERS, PARTIES, Case, Hearing
from apps.discipline.models.measure import Measure

__all__ = ["INSIDERS", "PARTIES", "Case", "Hearing", "Measure"]
