from typing import Any

from allauth.account.urls import urlpatterns as allauth_routes
from django.urls import include, path, re_path
from django.views.generic import RedirectView
from drf_spectacular.views import SpectacularAPIView, SpectacularSwaggerSplitView

from apps.accounts import agenda, idling
from apps.core import admin, registry
from apps.core.api import collections
from apps.core.api.views import NoSuchRoute
from apps.core.pages import errors, home, portal, search
from apps.markets import public
from apps.monitoring import views as monitoring
from apps.reporting import urls as reporting
from apps.rfq import urls as rfq
from apps.sandbox import urls as sandbox
from apps.sandbox.views import front_door
from apps.trading import urls as trading

# Users cannot change their address, which would redirect a firm's notices with no audit entry.
accounts: list[Any] = [
    path("email/", RedirectView.as_view(pattern_name="home"), name="account_email"),
    path("still-here/", idling.still_here),
    path("2fa/", include("allauth.mfa.urls")),
    *(route for route in allauth_routes if str(route.pattern) != "email/"),
]

api: list[Any] = [
    path("schema/", SpectacularAPIView.as_view(), name="schema"),
    path(
        "docs/",
        SpectacularSwaggerSplitView.as_view(url_name="api:schema", template_name="kit/api_reference.html"),
        name="docs",
    ),
    *trading.api_routes,
    *rfq.api_routes,
    *sandbox.api_routes,
    *agenda.api_routes,
    *public.api_routes,
    *reporting.api_routes,
    *monitoring.api_routes,
    path("search/", search.Results.as_view(), name="search"),
    *(route for resource in registry.resources() for route in collections.routes(resource)),
    re_path("^public/", NoSuchRoute.as_view(permission_classes=[]), name="no-such-public-route"),
    re_path("", NoSuchRoute.as_view(), name="no-such-route"),
]

urlpatterns = [
    path("", front_door, name="home"),
    *monitoring.pages,
    path("search/", search.page, name="search"),
    path("accounts/", include(accounts)),
    path("staff/", admin.site.urls),
    path("portal/", include((portal.routes(), "portal"))),
    path("screen/", include([*trading.pages, *rfq.pages])),
    path("notice/<int:pk>/", home.follow_notice, name="follow_notice"),
    path("calendar/", include(agenda.pages)),
    path("public/", include(public.pages)),
    *reporting.pages,
    path("sandbox/", include(sandbox.pages)),
    path("api/v1/", include((api, "api"))),
]

handler400 = errors.bad_request
handler403 = errors.forbidden
handler404 = errors.not_found
handler500 = errors.server_error
