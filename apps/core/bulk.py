"""Writes many rows, several times faster than `bulk_create` and `bulk_update`."""

from collections.abc import Callable, Collection, Sequence
from operator import attrgetter
from typing import Any

from django.db import connection, models
from psycopg.types.json import Jsonb

_FEW = 100


def _reader(fields: Sequence[Any]) -> Callable[[models.Model], list[Any]]:
    values = attrgetter(*(field.attname for field in fields))
    in_json = [place for place, field in enumerate(fields) if isinstance(field, models.JSONField)]

    def read(row: models.Model) -> list[Any]:
        cells = list(values(row))
        for place in in_json:
            cells[place] = None if cells[place] is None else Jsonb(cells[place])
        return cells

    return read


def insert(rows: Sequence[models.Model]) -> None:
    """By COPY. Like `bulk_create`, it sends no signal, and gives each row its id."""
    if not rows:
        return
    model = type(rows[0])
    if len(rows) < _FEW:
        model._default_manager.bulk_create(rows)
        return
    meta, quote = model._meta, connection.ops.quote_name
    fields = meta.concrete_fields
    values = _reader(fields)
    with connection.cursor() as cursor, connection.wrap_database_errors:
        if rows[0].pk is None:
            query = "SELECT nextval(pg_get_serial_sequence(%s, 'id')) FROM generate_series(1, %s)"
            cursor.execute(query, [meta.db_table, len(rows)])
            for row, (pk,) in zip(rows, sorted(cursor.fetchall()), strict=True):
                row.pk = pk
        columns = ", ".join(quote(str(field.column)) for field in fields)
        with cursor.copy(f"COPY {quote(meta.db_table)} ({columns}) FROM STDIN") as copy:
            for row in rows:
                copy.write_row(values(row))
                row._state.adding = False


def update(rows: Sequence[models.Model], names: Collection[str]) -> None:
    """Saves those fields of each row, and sends no signal."""
    if not (rows and names):
        return
    meta, quote = rows[0]._meta, connection.ops.quote_name
    fields = [field for field in meta.concrete_fields if field.name in names]
    columns = ", ".join(f"{quote(str(field.column))} = %s" for field in fields)
    values = _reader([*fields, meta.pk])
    with connection.cursor() as cursor:
        cursor.executemany(
            f"UPDATE {quote(meta.db_table)} SET {columns} WHERE id = %s", list(map(values, rows))
        )
