"""Writing many rows, where the ORM would take ten times as long as the database."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import repeat
from typing import Any

from django.db import connection, models, transaction

_IMPORT_LOCK = 0x666C6167
_SQLITE_CACHE_KB = 32_000  # with the default 2 MB, index pages are written out many times over


@contextmanager
def import_turn() -> Iterator[None]:
    """A transaction in which no other import runs, so that two cannot both find a row new."""
    with transaction.atomic():  # on SQLite, this already excludes every other writer
        if connection.vendor == "postgresql":
            with connection.cursor() as cursor:
                cursor.execute("SELECT pg_advisory_xact_lock(%s)", [_IMPORT_LOCK])
        yield


def insert(
    model: type[models.Model], columns: Mapping[str, list[Any]], same: Mapping[str, Any], on_conflict: str
) -> None:
    """Insert rows given by column, with the `same` values in each. Text must be plain words."""
    fields = {field.column: field for field in model._meta.fields}
    into = f"INSERT INTO {model._meta.db_table} AS stored ({', '.join([*same, *columns])})"
    shared = [fields[name].get_db_prep_save(value, connection) for name, value in same.items()]
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            arrays = ", ".join(f"%s::{fields[name].db_type(connection)}[]" for name in columns)
            # Array literals, since psycopg adapts a list value by value in Python.
            literals = ["{" + ",".join(map(str, values)) + "}" for values in columns.values()]
            select = f"SELECT {'%s, ' * len(same)}* FROM unnest({arrays})"
            cursor.execute(f"{into} {select} {on_conflict}", [*shared, *literals])
        else:
            marks = ", ".join(["%s"] * (len(same) + len(columns)))
            rows: Any = zip(*map(repeat, shared), *columns.values(), strict=False)
            cursor.execute(f"PRAGMA cache_size = -{_SQLITE_CACHE_KB}")
            cursor.executemany(f"{into} VALUES ({marks}) {on_conflict}", rows)
