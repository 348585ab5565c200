"""The writer's statements. They bypass the ORM, whose cost per row would be most of a command's."""

import threading
from collections.abc import Mapping, Sequence
from datetime import timedelta
from typing import Any

import msgspec
import psycopg
from django.db import connection
from psycopg.types.numeric import Int8

from apps.trading import feed
from apps.trading.journal import Batch
from apps.trading.wire import Feed

_LOOK = """
    SELECT clock_offset, EXISTS (SELECT FROM trading_pendingchange WHERE market_id = %s)
    FROM core_installation
"""
_IDS = "SELECT nextval(pg_get_serial_sequence('trading_trade', 'id')) FROM generate_series(1, %s)"
# One statement, so that it commits in one round trip, and a writer that is paused holds no lock.
_COMMIT = """
    WITH head AS (
        UPDATE trading_journalhead SET batch = %(number)s WHERE market_id = %(market)s AND epoch = %(epoch)s
        RETURNING market_id
    ), batch AS (
        INSERT INTO trading_journalbatch (market_id, number, day, at, format, inputs, digest)
        SELECT market_id, %(number)s, %(day)s, %(at)s, %(format)s, %(inputs)b, %(digest)b FROM head
    ), events AS (
        INSERT INTO trading_firmevents (market_id, firm, first_seq, last_seq, events)
        SELECT market_id, run.* FROM head,
        unnest(%(firms)b::text[], %(firsts)b::bigint[], %(lasts)b::bigint[], %(events)b::bytea[]) run
    ){trades}
    SELECT count(*) FROM head
"""
_TRADES = """, trades AS (
        INSERT INTO trading_trade SELECT trade.* FROM head,
        json_populate_recordset(NULL::trading_trade, %(trades)s::json) trade
    )"""
_WITH_TRADES, _WITHOUT_TRADES = _COMMIT.format(trades=_TRADES), _COMMIT.format(trades="")


_local = threading.local()


def _run(statement: str, values: Sequence[Any] | Mapping[str, Any]) -> list[Any]:
    """Each statement keeps its cursor, which remembers how to convert its values."""
    connection.ensure_connection()
    if getattr(_local, "connection", None) is not connection.connection:
        _local.connection, _local.cursors = connection.connection, {}
    with connection.wrap_database_errors:
        if statement not in _local.cursors:
            _local.cursors[statement] = psycopg.Cursor(_local.connection)
        return _local.cursors[statement].execute(statement, values).fetchall()


def prepare_connection(idle_seconds: int) -> None:
    """For a writer's own connection. If the writer is paused inside a transaction, the server ends it."""
    _run("SELECT set_config('idle_in_transaction_session_timeout', %s, false)", [f"{idle_seconds}s"])
    # Or the commit would be planned anew each time.
    _run("SELECT set_config('plan_cache_mode', 'force_generic_plan', false)", [])
    connection.connection.prepare_threshold = 0


def look(market: str) -> tuple[timedelta, bool]:
    """The clock's offset, and whether staff have changed anything."""
    return _run(_LOOK, [market])[0]


def trade_ids(count: int) -> list[int]:
    return sorted(pk for (pk,) in _run(_IDS, [count]))


def commit(
    market: str, epoch: int, batch: Batch, feeds: Mapping[str, Feed], trades: Sequence[Mapping[str, Any]]
) -> bool:
    """False, with nothing written, if another writer has taken over.

    Each trade gives every column of its table.
    """
    values = {
        **batch._asdict(),
        "market": market,
        "epoch": epoch,
        "firms": list(feeds),
        "firsts": [Int8(run.first) for run in feeds.values()],
        "lasts": [Int8(run.last) for run in feeds.values()],
        "events": [feed.pack(run.events) for run in feeds.values()],
        "trades": msgspec.json.encode(trades).decode(),
    }
    return bool(_run(_WITH_TRADES if trades else _WITHOUT_TRADES, values)[0][0])
