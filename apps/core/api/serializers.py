"""The fields that every record carries, and the core's own records."""

from typing import Any

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from apps.core import actions, formats
from apps.core.actors import Actor
from apps.core.models import AuditEntry, Deadline, Document, Email, Notice, Record


class FigureField(serializers.CharField):
    """A price, yield or amount of money as a string, without the zeros that the database pads it with."""

    def __init__(self, *, decimals: int = 2, allow_null: bool = True, **kwargs: Any) -> None:
        super().__init__(allow_null=allow_null, **kwargs)
        self.decimals = decimals

    def to_representation(self, value: Any) -> str:
        return formats.figure(value, self.decimals)


@extend_schema_field({"type": "string", "pattern": r"^\d{4}-\d\d$"})
class YearMonthField(serializers.DateField):
    def __init__(self, **kwargs: Any) -> None:
        super().__init__(format="%Y-%m", **kwargs)


class DeadlineSerializer(serializers.ModelSerializer[Deadline]):
    class Meta:
        model = Deadline
        fields = ["name", "label", "due", "article", "basis", "state"]


class DocumentSerializer(serializers.ModelSerializer[Document]):
    class Meta:
        model = Document
        fields = ["id", "kind", "label", "name", "size", "sha256", "added_at", "internal"]


class StepSerializer(serializers.Serializer[Any]):
    at = serializers.DateTimeField()
    action = serializers.CharField()
    summary = serializers.CharField()
    who = serializers.CharField()
    article = serializers.CharField(allow_blank=True)
    rulebook = serializers.CharField(allow_blank=True)
    details = serializers.DictField()


class ErrorSerializer(serializers.Serializer[Any]):
    detail = serializers.CharField()
    article = serializers.CharField(required=False)
    errors = serializers.DictField(child=serializers.ListField(child=serializers.CharField()), required=False)  # type: ignore[assignment]


class RecordSerializer(serializers.ModelSerializer[Any]):
    actions = serializers.SerializerMethodField(help_text="What the caller may do now.")
    deadlines = serializers.SerializerMethodField(help_text="Those that are running or overdue.")

    @property
    def actor(self) -> Actor:
        return self.context["actor"]

    def get_actions(self, record: Record) -> list[str]:
        return [action.slug for action in actions.available(record, self.actor)]

    @extend_schema_field(DeadlineSerializer(many=True))
    def get_deadlines(self, record: Record) -> Any:
        return DeadlineSerializer(self.context["deadlines"][str(record.pk)], many=True).data


class WorkflowSerializer(RecordSerializer):
    FIELDS = ("id", "market", "state", "actions", "deadlines")

    market = serializers.CharField(source="market_code")


class FirmRecordSerializer(WorkflowSerializer):
    FIELDS = (*WorkflowSerializer.FIELDS, "firm")  # type: ignore[assignment]

    firm = serializers.CharField(source="firm.code")


class NoticeSerializer(RecordSerializer):
    class Meta:
        model = Notice
        fields = [*WorkflowSerializer.FIELDS, "kind", "subject", "body", "sent_at"]


class EmailSerializer(RecordSerializer):
    class Meta:
        model = Email
        fields = ["id", "state", "actions", "deadlines", "to", "written_at", "attempts", "last_error"]


class AuditEntrySerializer(serializers.ModelSerializer[AuditEntry]):
    class Meta:
        model = AuditEntry
        fields = "__all__"
