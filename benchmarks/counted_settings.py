"""The product's settings, but the bot adds a byte to a file in the data folder for each query."""

import sys
from collections.abc import Callable
from typing import Any

from django.db.backends.signals import connection_created

from flagfix.settings import *  # noqa: F403
from flagfix.settings import DATA_DIR


def _count(execute: Callable[..., object], *query: object) -> object:
    _tally.write(b".")
    return execute(*query)


def _watch(connection: Any, **_: object) -> None:
    if _count not in connection.execute_wrappers:  # It may be connecting again.
        connection.execute_wrappers.insert(0, _count)


if sys.argv[1:2] == ["bot"]:
    _tally = (DATA_DIR / "bot-queries").open("ab", buffering=0)
    connection_created.connect(_watch)
