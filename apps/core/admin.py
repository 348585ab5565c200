"""The staff's side: the Django admin's lists, with our record pages in place of its edit forms."""

from collections.abc import Sequence
from functools import wraps
from typing import Any

from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.urls import URLPattern, path
from django.utils.translation import gettext as _
from django.views.decorators.http import require_safe
from unfold.admin import ModelAdmin
from unfold.sites import UnfoldAdminSite
from unfold.views import ChangeList

from apps.core import registry, scoping
from apps.core.actors import Actor, actor_of
from apps.core.errors import Forbidden
from apps.core.pages import chrome, home, lists, records
from apps.core.registry import Column, Resource


def door(view: records.View) -> records.View:
    @wraps(view)
    def admit(request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        if not actor_of(request).is_staff:
            raise Forbidden(_("These pages are for the market’s staff."))
        return view(request, *args, **kwargs)

    return admit


def _cell(column: Column[Any], actor: Actor) -> Any:
    def cell(record: Any) -> object:
        return column.display(record, actor)

    # The admin makes the cell's CSS class from this name.
    cell.__name__ = "numeric" if column.numeric else "text"
    return admin.display(description=column.label, ordering=column.sort or None, empty_value="")(cell)


class _NarrowedList(ChangeList):
    def get_filters_params(self, params: object = None) -> dict[str, Any]:
        """The resource's own filters narrow the list. The admin's would look up any field in the address."""
        return {}

    @property
    def page(self) -> Any:
        return self.paginator.get_page(self.page_num)


class RecordAdmin(ModelAdmin):
    actions = None
    preserve_filters = False
    list_max_show_all = 0
    change_list_template = "kit/staff_list.html"
    list_per_page = lists.PAGE_SIZE
    show_full_result_count = False

    @property
    def resource(self) -> Resource[Any]:
        return registry.resource_of(self.model)

    def has_view_permission(self, request: HttpRequest, obj: object = None) -> bool:
        return scoping.may_read(self.model, actor_of(request))

    def has_add_permission(self, request: HttpRequest, obj: object = None) -> bool:
        return False

    has_change_permission = has_delete_permission = has_add_permission

    def get_queryset(self, request: HttpRequest) -> QuerySet[Any]:
        return lists.narrowed(request, self.resource)

    def get_ordering(self, request: HttpRequest) -> Sequence[str]:
        return self.resource.ordering

    def get_list_display(self, request: HttpRequest) -> list[Any]:
        actor = actor_of(request)
        return [_cell(column, actor) for column in self.resource.columns_for(actor)]

    def get_paginator(self, request: HttpRequest, queryset: Any, *args: Any, **kwargs: Any) -> lists.Pages:
        return lists.Pages(request, queryset)

    def get_changelist(self, request: HttpRequest, **kwargs: Any) -> type[ChangeList]:
        return _NarrowedList

    def show_list(self, request: HttpRequest) -> HttpResponse:
        scoping.require_reader(self.model, actor_of(request))
        return self.changelist_view(request, chrome.context(request) | lists.context(request, self.resource))


class StaffSite(UnfoldAdminSite):
    def has_permission(self, request: HttpRequest) -> bool:
        return actor_of(request).is_staff

    def get_app_list(self, request: HttpRequest, app_label: str | None = None) -> list[Any]:
        return []  # The sidebar comes from the resources.

    def get_urls(self) -> list[URLPattern]:
        """None of the admin's own sign-in, edit, delete or search routes exist."""
        found = [
            path("", door(home.show), name="index"),
            path("jsi18n/", door(require_safe(self.i18n_javascript)), name="jsi18n"),
        ]
        for resource in registry.resources():
            found += lists.routes(resource, door, require_safe(RecordAdmin(resource.model, self).show_list))
        return found


site = StaffSite()
