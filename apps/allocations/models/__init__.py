from apps.allocations.models.allocation import AllocatedBond, Allocation, AllocationFile, Auction
from apps.allocations.models.readers import DEALERS, MONITORS, issuers, readers_of_a_maker
from apps.allocations.models.relief import Choice, Exemption

__all__ = [
    "DEALERS",
    "MONITORS",
    "AllocatedBond",
    "Allocation",
    "AllocationFile",
    "Auction",
    "Choice",
    "Exemption",
    "issuers",
    "readers_of_a_maker",
]
