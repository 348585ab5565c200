import os
from typing import Any

from channels.routing import ProtocolTypeRouter, URLRouter
from django.core.asgi import get_asgi_application
from django.urls import path, re_path

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "mtsoffice.settings")
os.environ.setdefault("MTSOFFICE_POOL_SIZE", "30")
_django = get_asgi_application()

from apps.reporting.public.subscribers import FeedConsumer  # noqa: E402
from apps.rfq.consumers import either_kind  # noqa: E402
from mtsoffice.body_limit import BodyLimit  # noqa: E402


async def _no_such_socket(scope: Any, receive: Any, send: Any) -> None:
    await receive()
    await send({"type": "websocket.close"})


_sockets: list[Any] = [
    path("ws/v1/markets/<slug:code>/", either_kind),  # type: ignore[arg-type]
    path("ws/v1/feed/", FeedConsumer.as_asgi()),
    re_path("", _no_such_socket),  # type: ignore[arg-type]
]
application = ProtocolTypeRouter({"http": BodyLimit(_django), "websocket": URLRouter(_sockets)})
