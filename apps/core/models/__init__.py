from apps.core.models.audit import AuditEntry
from apps.core.models.deadline import Deadline
from apps.core.models.document import Document, DocumentContent
from apps.core.models.installation import Installation
from apps.core.models.notice import Email, Notice
from apps.core.models.record import Attachment, Record, StateField, Workflow, append_only
from apps.core.models.reply import StoredReply

__all__ = [
    "Attachment",
    "AuditEntry",
    "Deadline",
    "Document",
    "DocumentContent",
    "Email",
    "Installation",
    "Notice",
    "Record",
    "StateField",
    "StoredReply",
    "Workflow",
    "append_only",
]
