from apps.supervision.models.filings import Certification, ChangeReport
from apps.supervision.models.review import RemedyRequest, Review

__all__ = ["Certification", "ChangeReport", "RemedyRequest", "Review"]
