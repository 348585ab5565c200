from django.urls import path

from apps.sandbox import api, views

pages = [
    path("", views.choose_user, name="sandbox"),
    path("sign-in/<int:pk>/", views.sign_in, name="sandbox_sign_in"),
    path("mailbox/", views.mailbox, name="sandbox_mailbox"),
    path("clock/", views.move_clock, name="sandbox_clock"),
]

api_routes = [path("sandbox/clock/", api.Clock.as_view(), name="sandbox-clock")]
