from rest_framework import serializers

from apps.core.api.serializers import RecordSerializer
from apps.messaging.models import Conversation, Post


class PostSerializer(serializers.ModelSerializer[Post]):
    author = serializers.CharField(source="__str__")
    firm = serializers.CharField(source="firm.code", allow_null=True, help_text="Null for staff.")

    class Meta:
        model = Post
        fields = ["author", "firm", "text", "sent_at"]


class ConversationSerializer(RecordSerializer):
    sender = serializers.CharField(source="sender.code", allow_null=True, help_text="Null for staff.")
    recipient = serializers.CharField(
        source="recipient.code", allow_null=True, help_text="Null for staff, or for everyone."
    )
    posts = PostSerializer(many=True, help_text="The message, then its replies.")

    class Meta:
        model = Conversation
        fields = [
            "id",
            "market",
            "actions",
            "sender",
            "recipient",
            "to_everyone",
            "subject",
            "latest_at",
            "posts",
        ]
