from django.db import models

from apps.core.models.record import Attachment, append_only


class Document(Attachment):
    kind = models.CharField(max_length=40)
    label = models.TextField()
    name = models.CharField(max_length=255)
    size = models.BigIntegerField()
    sha256 = models.CharField(max_length=64)
    added_at = models.DateTimeField()
    removed_at = models.DateTimeField(null=True)
    internal = models.BooleanField(
        default=False, help_text="Only for those who see the record's internal entries."
    )
    source = models.CharField(
        max_length=20, blank=True, help_text="Who sent it, where several sides can. Each has its own limit."
    )

    class Meta:
        ordering = ["id"]
        indexes = [models.Index(fields=["record_type", "record_id"])]

    def __str__(self) -> str:
        return self.name


class DocumentContent(models.Model):
    """In the database, so that a file commits with its action and reaches every web server and backup."""

    document = models.OneToOneField(Document, models.PROTECT, primary_key=True, related_name="content")
    data = models.BinaryField()

    class Meta:
        triggers = append_only()

    def __str__(self) -> str:
        return str(self.document)
