"""Searches every table of the database, with what is packed in a value unpacked."""

import base64
import contextlib
import json
import re
import zlib

from django.db import connection

PACKED = re.compile(r"[\w+/-]{12,}", re.ASCII)


def columns_holding(*secrets):
    """Each `table.column` in which any of the secrets can be read."""
    found = set()
    with connection.cursor() as cursor:
        for table in connection.introspection.table_names(cursor):
            if table == "spatial_ref_sys":  # PostGIS's own list of projections.
                continue
            cursor.execute(f"SELECT * FROM {connection.ops.quote_name(table)}")
            names = [column[0] for column in cursor.description]
            for row in cursor.fetchall():
                for name, value in zip(names, row, strict=True):
                    if any(str(secret) in text for text in readings(value) for secret in secrets):
                        found.add(f"{table}.{name}")
    return found


def readings(value, depth=3):
    """The value as text, and all that JSON, base64 and zlib hide in it. Sessions and links use all three."""
    if isinstance(value, bytes | memoryview):
        with contextlib.suppress(zlib.error):
            value = zlib.decompress(value)
        value = bytes(value).decode(errors="replace")
    yield (text := str(value))
    with contextlib.suppress(ValueError):
        yield json.dumps(json.loads(text), ensure_ascii=False)
    for packed in PACKED.findall(text) if depth else []:
        for piece in {packed, *packed.split("/")}:
            with contextlib.suppress(ValueError):
                yield from readings(base64.urlsafe_b64decode(piece + "=="), depth - 1)
