from apps.appeals.models.appeal import Appeal, Arbitration, Party, Sitting
from apps.appeals.models.board import Appointment

__all__ = ["Appeal", "Appointment", "Arbitration", "Party", "Sitting"]
