import json
from collections.abc import Iterable

from django.db import connection
from django.db.models.expressions import RawSQL


def as_one_value(ids: Iterable[int]) -> RawSQL:
    """For an `__in` with thousands of ids, each of which Django would prepare by itself."""
    if connection.vendor == "postgresql":
        return RawSQL("SELECT unnest(%s::bigint[])", ["{" + ",".join(map(str, ids)) + "}"])
    return RawSQL("SELECT value FROM json_each(%s)", [json.dumps(list(ids))])
