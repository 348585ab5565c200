from django.contrib.auth.decorators import login_not_required
from django.urls import include, path
from django.views.generic import RedirectView

from apps.reporting import changes
from apps.reporting.issuers import api, dashboard
from apps.reporting.public import subscribers, views

pages = [
    path(
        "public/", login_not_required(RedirectView.as_view(pattern_name="public:books")), name="public_home"
    ),
    path("public/", include((views.pages, "public"))),
    path("activity/", include(dashboard.pages)),
]
api_routes = [
    *views.api_routes,
    *subscribers.api_routes,
    *api.routes,
    path("changes/", changes.Changes.as_view(), name="changes"),
]
