from django.utils.translation import gettext_lazy as _

from apps.accounts import api
from apps.accounts.models import ApiKey, Organisation, User
from apps.core.pages import columns, groups
from apps.core.registry import Column, Resource

ORGANISATIONS = Resource(
    name="organisations",
    model=Organisation,
    description="Firms and outside bodies.",
    icon="domain",
    group=groups.ADMINISTRATION,
    serializer=api.OrganisationSerializer,
    columns=(
        Column(_("Name"), lambda body, actor: body.name, "name"),
        Column(_("Code"), lambda body, actor: body.code, "code"),
        Column(_("Kind"), lambda body, actor: body.get_kind_display(), "kind"),
        Column(_("LEI"), lambda body, actor: body.lei, "lei"),
        Column(_("Group"), lambda body, actor: body.group, "group"),
    ),
    search=lambda actor: ("name", "code", "lei", "group"),
    filters={"kind": "kind"},
    ordering=("name",),
)

USERS = Resource(
    name="users",
    model=User,
    description="People who can sign in, and their roles.",
    icon="group",
    group=groups.ADMINISTRATION,
    serializer=api.UserSerializer,
    columns=(
        Column(_("Name"), lambda user, actor: user.name, "name"),
        Column(_("Email"), lambda user, actor: user.email, "email"),
        Column(_("Organisation"), lambda user, actor: user.organisation or _("Staff"), "organisation__name"),
        Column(_("Roles"), lambda user, actor: ", ".join(map(str, user.grants.all()))),
        Column(_("Active"), lambda user, actor: user.is_active, "is_active"),
    ),
    search=lambda actor: ("name", "email", "organisation__name", "organisation__code"),
    filters={"kind": "organisation__kind"},
    related=("organisation",),
    prefetch=("grants",),
    ordering=("name", "pk"),
)

API_KEYS = Resource(
    name="api-keys",
    model=ApiKey,
    description="The caller's API keys. An administrator sees everyone's.",
    icon="key",
    group=groups.ADMINISTRATION,
    serializer=api.ApiKeySerializer,
    columns=(
        Column(_("Key"), lambda key, actor: str(key), "name"),
        Column(_("User"), lambda key, actor: key.user, "user__name"),
        Column(_("Expires"), lambda key, actor: key.expires_at, "expires_at"),
        columns.STATE,
    ),
    search=lambda actor: ("name", "prefix", "user__name"),
    filters={"state": "state"},
    related=("user",),
    receipt=lambda key: (
        _("Copy the token now. It is not shown again: {}").format(key.token) if key.token else ""
    ),
    empty=_("Create a key to use the API from a program."),
)
