"""Renews the web server's pool as soon as the database is back.

Left alone, the pool finds its dead connections one by one and waits twice as long after each, and likewise
after each failure to connect. Requests would go on failing for up to minutes after a restart.
"""

import threading
import time
from contextlib import suppress
from typing import Any

import psycopg

_PAUSE_SECONDS = 0.5


def _watch(pool: Any) -> None:
    while True:
        with suppress(psycopg.Error), psycopg.connect(pool.conninfo, **pool.kwargs) as line:
            pool.check()
            while True:
                time.sleep(_PAUSE_SECONDS)
                line.execute("SELECT 1")
        time.sleep(_PAUSE_SECONDS)


def start(pool: Any) -> None:
    pool.reconnect_timeout = _PAUSE_SECONDS
    threading.Thread(target=_watch, args=(pool,), name="pool watch", daemon=True).start()
