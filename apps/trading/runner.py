"""The engine process: a thread for each market, a standby until it holds that market's lock."""

import gc
import logging
import threading
import time
from collections.abc import Collection
from contextlib import closing
from typing import Self

from django.db import DatabaseError, InterfaceError, connection, connections
from redis import RedisError

from apps.markets.models import Market
from apps.trading import ledger
from apps.trading.relay import Relay
from apps.trading.writer import Writer

log = logging.getLogger(__name__)
_PAUSE_SECONDS = 0.5
_CHECK_SECONDS = 2
# The server ends the lock's connection after this much silence, so a paused writer gives way to a standby.
LEASE_SECONDS = 5
_RENEW_SECONDS = 1
# A writer that has not finished a turn in this long is stuck, and lets its lease go.
_STUCK_SECONDS = 120
# For a transaction, which may have a batch's worth of work between its statements.
_IDLE_IN_TRANSACTION_SECONDS = 10


class Lease:
    """A market's lock, on a connection of its own: a session's lock would survive a return to a pool."""

    def __init__(self, market: str) -> None:
        self.market, self.turned_at = market, time.monotonic()
        self.is_held, self.is_over = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._keep, name=f"{market} lease")

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *error: object) -> None:
        self.is_over.set()
        self._thread.join()

    def _keep(self) -> None:
        try:
            with closing(connections.create_connection("default")) as holder, holder.cursor() as cursor:
                cursor.execute("SELECT set_config('idle_session_timeout', %s, false)", [f"{LEASE_SECONDS}s"])
                while not self.is_held.is_set():
                    cursor.execute(
                        "SELECT pg_try_advisory_lock(hashtextextended(%s, 0))", [f"engine {self.market}"]
                    )
                    if cursor.fetchone()[0]:
                        self.turned_at = time.monotonic()
                        self.is_held.set()
                    elif self.is_over.wait(_PAUSE_SECONDS):
                        return
                while (
                    not self.is_over.wait(_RENEW_SECONDS)
                    and time.monotonic() - self.turned_at < _STUCK_SECONDS
                ):
                    cursor.execute("SELECT 1")
        except (DatabaseError, InterfaceError) as error:
            log.warning("The %s lock is lost, or out of reach: %s", self.market, error)
        finally:
            self.is_over.set()


def _write(market: str, stop: threading.Event) -> None:
    with Lease(market) as lease:
        while not lease.is_held.wait(0.05):
            if stop.is_set() or lease.is_over.is_set():
                return
        ledger.prepare_connection(_IDLE_IN_TRANSACTION_SECONDS)
        writer = Writer(market)
        log.info("Writing %s from batch %s, in epoch %s.", market, writer.position.batch, writer.epoch)
        relay = Relay(writer)
        while not (stop.is_set() or lease.is_over.is_set()):
            try:
                relay.turn()
            except RedisError as error:
                # The book is still as committed. Sockets catch up from the database.
                log.warning("Redis is not answering: %s", error)
                stop.wait(_PAUSE_SECONDS)
                relay.start_again()
            lease.turned_at = time.monotonic()


def serve_market(market: str, stop: threading.Event) -> None:
    while not stop.is_set():
        try:
            _write(market, stop)
        except Exception:
            log.exception("The %s writer stopped. It will recover from the database.", market)
        finally:
            connection.close()
        stop.wait(_PAUSE_SECONDS)


def serve(only: Collection[str], stop: threading.Event) -> None:
    threads: dict[str, threading.Thread] = {}
    seen: set[str] = set()
    # Django and the rulebooks are never garbage, and a busy book would have them scanned again and again.
    gc.freeze()
    gc.set_threshold(50_000)
    while not stop.is_set():
        try:
            for code in Market.objects.exclude(code__in=seen).values_list("code", flat=True):
                has_book = Market.objects.get(code=code).rules.book
                seen.add(code)
                if has_book and (not only or code in only):
                    threads[code] = threading.Thread(target=serve_market, args=(code, stop), name=code)
                    threads[code].start()
        except (DatabaseError, InterfaceError) as error:
            log.warning("Cannot read the list of markets: %s", error)
            connection.close()
        stop.wait(_CHECK_SECONDS)
    for thread in threads.values():
        thread.join()
