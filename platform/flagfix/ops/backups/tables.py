"""A table as lines of JSON, which read the same on either database."""

import base64
import json
from collections.abc import Iterable, Iterator
from datetime import date, time, timedelta
from itertools import islice
from typing import Any

from django.apps.registry import Apps
from django.db import connection, connections, models
from django.utils.duration import duration_iso_string

ROWS_PER_INSERT = 2000


def tables_of(apps: Apps) -> list[type[models.Model]]:
    every = apps.get_models(include_auto_created=True)
    return [model for model in every if model._meta.managed and not model._meta.proxy]


def dump_table(model: type[models.Model]) -> Iterator[bytes]:
    """The column names, then a list of values for each row."""
    names = [field.attname for field in model._meta.local_fields]
    yield _line(names)
    for row in model._base_manager.order_by("pk").values_list(*names).iterator():
        yield _line(row)


def load_table(model: type[models.Model], lines: Iterable[bytes]) -> int:
    """Plain inserts, since `save` and `bulk_create` would stamp some columns anew."""
    rows = map(json.loads, lines)
    by_name = {field.attname: field for field in model._meta.local_fields}
    fields = [by_name[name] for name in next(rows)]
    quote, database = connection.ops.quote_name, connections["default"]
    columns = ", ".join(quote(str(field.column)) for field in fields)
    insert = (
        f"INSERT INTO {quote(model._meta.db_table)} ({columns}) VALUES ({', '.join(['%s'] * len(fields))})"
    )
    loaded = 0
    with connection.cursor() as cursor:
        while batch := list(islice(rows, ROWS_PER_INSERT)):
            cursor.executemany(
                insert,
                [
                    [
                        field.get_db_prep_save(field.to_python(value), database)
                        for field, value in zip(fields, row, strict=True)
                    ]
                    for row in batch
                ],
            )
            loaded += len(batch)
    return loaded


def _line(values: Iterable[Any]) -> bytes:
    return json.dumps(values, default=_as_text).encode() + b"\n"


def _as_text(value: Any) -> str:
    """Django's own encoder would drop microseconds."""
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        return duration_iso_string(value)
    return base64.b64encode(value).decode() if isinstance(value, bytes | memoryview) else str(value)
