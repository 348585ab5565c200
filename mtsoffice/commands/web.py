import argparse
import gc

from apps.core.errors import Invalid


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--host", default="127.0.0.1")
    parser.add_argument("--port", type=int, default=8000)


def run(options: argparse.Namespace) -> None:
    import uvicorn
    from django.conf import settings
    from django.db import connection

    from mtsoffice import keepalive, pool_watch
    from mtsoffice.asgi import application

    if not settings.SECRET_KEY_IS_KEPT:
        raise Invalid("Set MTSOFFICE_SECRET_KEY, or start with `mtsoffice serve`, which generates one.")
    if pool := getattr(connection, "pool", None):
        pool_watch.start(pool)
    gc.freeze()
    gc.set_threshold(20_000)
    uvicorn.run(
        application,
        host=options.host,
        port=options.port,
        lifespan="off",
        log_config=None,
        access_log=False,
        ws=keepalive.Protocol,
        # Above the limit on a message, so that one just over it gets a rejection and keeps its socket.
        ws_max_size=4 * 2**20,
        # A dead client is noticed within about 15 seconds, which cancel-on-disconnect waits for.
        ws_ping_interval=5,
        ws_ping_timeout=10,
        ws_per_message_deflate=False,
        timeout_graceful_shutdown=2,
    )
