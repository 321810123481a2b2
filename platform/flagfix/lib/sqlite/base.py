"""Django's SQLite backend, with writers that take turns.

SQLite's writers poll for its one write lock, so a process that writes without a pause starves the others.
Here a writer holds a file lock while it waits, and whoever comes back for more must queue behind it.
"""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from django.db.backends.sqlite3 import base

if sys.platform != "win32":
    import fcntl

TAKE_THE_WRITE_LOCK = ("BEGIN IMMEDIATE", "INSERT", "UPDATE", "DELETE")


class DatabaseWrapper(base.DatabaseWrapper):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if sys.platform != "win32":
            self.execute_wrappers.append(self._in_turn)

    def _in_turn(self, execute: Callable[..., Any], sql: str, *rest: Any) -> Any:
        if self.connection.in_transaction or not sql.startswith(TAKE_THE_WRITE_LOCK):
            return execute(sql, *rest)
        # A file of its own: closing the database's file would drop SQLite's locks on it.
        with Path(f"{self.settings_dict['NAME']}-queue").open("ab", buffering=0) as queue:
            fcntl.flock(queue, fcntl.LOCK_EX)
            return execute(sql, *rest)
