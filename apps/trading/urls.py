from django.urls import path

from apps.trading import api, views

pages = [
    path("", views.last_screen, name="last_screen"),
    path("<slug:code>/blotter/", views.blotter, name="blotter"),
    path("<slug:code>/participants/", views.participants, name="participants"),
]

api_routes = [
    path("markets/<slug:code>/composites/", api.Composites.as_view(), name="markets-composites"),
    path("markets/<slug:code>/books/", api.Books.as_view(), name="markets-books"),
    path("markets/<slug:code>/events/", api.Events.as_view(), name="markets-events"),
    path("markets/<slug:code>/participants/", api.Participants.as_view(), name="markets-participants"),
]
