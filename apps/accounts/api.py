from rest_framework import serializers

from apps.accounts.models import ApiKey, Organisation, RoleGrant, User
from apps.core.api.serializers import RecordSerializer


class OrganisationSerializer(RecordSerializer):
    class Meta:
        model = Organisation
        fields = ["id", "kind", "code", "name", "lei", "country", "group", "issuer", "actions"]


class GrantSerializer(serializers.ModelSerializer[RoleGrant]):
    class Meta:
        model = RoleGrant
        fields = ["id", "role", "market"]


class UserSerializer(RecordSerializer):
    organisation = serializers.CharField(source="organisation.code", allow_null=True)
    grants = GrantSerializer(many=True)

    class Meta:
        model = User
        fields = ["id", "username", "name", "email", "organisation", "is_active", "grants", "actions"]


class ApiKeySerializer(RecordSerializer):
    token = serializers.CharField(
        allow_null=True, help_text="Given once, in the answer that creates the key."
    )

    class Meta:
        model = ApiKey
        fields = ["id", "user", "name", "prefix", "token", "expires_at", "state", "actions"]
