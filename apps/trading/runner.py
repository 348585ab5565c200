"""The engine process: a thread for each market, a standby until it holds that market's lock."""

import logging
import threading
import time
from collections.abc import Collection
from contextlib import closing

from django.db import DatabaseError, connection, connections
from django.db.backends.base.base import BaseDatabaseWrapper
from redis import RedisError

from apps.markets.models import Market
from apps.trading.relay import Relay
from apps.trading.writer import Writer

log = logging.getLogger(__name__)
_PAUSE_SECONDS = 0.5
_CHECK_SECONDS = 2


def _take_lock(holder: BaseDatabaseWrapper, market: str) -> bool:
    with holder.cursor() as cursor:
        cursor.execute("SELECT pg_try_advisory_lock(hashtextextended(%s, 0))", [f"engine {market}"])
        return bool(cursor.fetchone()[0])


def _write(market: str, stop: threading.Event) -> None:
    # A connection of its own: a session's lock would survive a return to a pool.
    with closing(connections.create_connection("default")) as holder:
        while not _take_lock(holder, market):
            if stop.wait(_PAUSE_SECONDS):
                return
        writer = Writer(market)
        log.info("Writing %s from batch %s, in epoch %s.", market, writer.position.batch, writer.epoch)
        relay, checked_at = Relay(writer), time.monotonic()
        while not stop.is_set():
            try:
                relay.turn()
            except RedisError as error:
                # The book is still as committed. Sockets catch up from the database.
                log.warning("Redis is not answering: %s", error)
                stop.wait(_PAUSE_SECONDS)
            if time.monotonic() - checked_at > _CHECK_SECONDS:
                checked_at = time.monotonic()
                if not holder.is_usable():
                    raise ConnectionError("The connection that held the lock is gone.")


def serve_market(market: str, stop: threading.Event) -> None:
    while not stop.is_set():
        try:
            _write(market, stop)
        except Exception:
            log.exception("The %s writer stopped. It will recover from the database.", market)
            stop.wait(_PAUSE_SECONDS)
        finally:
            connection.close()


def serve(only: Collection[str], stop: threading.Event) -> None:
    threads: dict[str, threading.Thread] = {}
    seen: set[str] = set()
    while not stop.is_set():
        try:
            for code in Market.objects.exclude(code__in=seen).values_list("code", flat=True):
                has_book = Market.objects.get(code=code).rules.book
                seen.add(code)
                if has_book and (not only or code in only):
                    threads[code] = threading.Thread(target=serve_market, args=(code, stop), name=code)
                    threads[code].start()
        except DatabaseError as error:
            log.warning("Cannot read the list of markets: %s", error)
            connection.close()
        stop.wait(_CHECK_SECONDS)
    for thread in threads.values():
        thread.join()
