from django.urls import path

from apps.rfq import routes, views

pages = [
    path("<slug:code>/", views.screen, name="trading_screen"),
    path("<slug:code>/desk/", views.desk, name="desk"),
    path("<slug:code>/summary/", views.summary, name="trading_summary"),
]

api_routes = [
    path("markets/<slug:code>/commands/", routes.Commands.as_view(), name="markets-commands"),
    path("markets/<slug:code>/prices/", routes.Prices.as_view(), name="markets-prices"),
]
