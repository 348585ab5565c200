from apps.reporting.models.book_day import BookDay, SummedDay
from apps.reporting.models.changes import FOLLOWED, AuditCursor, Change
from apps.reporting.models.inputs import Capacity, Classification, FirmReporting, TraderIdentity
from apps.reporting.models.publication import FeedKey, Flag, Publication
from apps.reporting.models.report import Chunk, Filing, Report

__all__ = [
    "FOLLOWED",
    "AuditCursor",
    "BookDay",
    "Capacity",
    "Change",
    "Chunk",
    "Classification",
    "FeedKey",
    "Filing",
    "FirmReporting",
    "Flag",
    "Publication",
    "Report",
    "SummedDay",
    "TraderIdentity",
]
