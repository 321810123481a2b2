"""Writing many rows, where the ORM would take ten times as long as the database."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from django.db import connection, models, transaction

_IMPORT_LOCK = 0x666C6167


@contextmanager
def import_turn() -> Iterator[None]:
    """A transaction in which no other import runs, so that two cannot both find a row new."""
    with transaction.atomic():  # on SQLite, this already excludes every other writer
        if connection.vendor == "postgresql":
            with connection.cursor() as cursor:
                cursor.execute("SELECT pg_advisory_xact_lock(%s)", [_IMPORT_LOCK])
        yield


def upsert(
    model: type[models.Model], columns: Mapping[str, list[Any]], same: Mapping[str, Any], on_conflict: str
) -> None:
    """Insert rows given by column, with the `same` values in each. Text must be plain words."""
    fields = {field.column: field for field in model._meta.fields}
    insert = f"INSERT INTO {model._meta.db_table} AS stored ({', '.join([*same, *columns])})"
    shared = [fields[name].get_db_prep_save(value, connection) for name, value in same.items()]
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            arrays = ", ".join(f"%s::{fields[name].db_type(connection)}[]" for name in columns)
            # Array literals, since psycopg adapts a list value by value in Python.
            literals = ["{" + ",".join(map(str, values)) + "}" for values in columns.values()]
            select = f"SELECT {'%s, ' * len(same)}* FROM unnest({arrays})"
            cursor.execute(f"{insert} {select} ON CONFLICT {on_conflict}", [*shared, *literals])
        else:
            marks = ", ".join(["%s"] * (len(same) + len(columns)))
            rows = [(*shared, *row) for row in zip(*columns.values(), strict=True)]
            cursor.executemany(f"{insert} VALUES ({marks}) ON CONFLICT {on_conflict}", rows)
