"""Lets any process wake the bot's, so that an idle bot need not keep asking the database for work.

On PostgreSQL a ring is a NOTIFY. On SQLite it is a datagram to a loopback port, which the listener
writes in a file beside the database. A ring may be lost, so the bot also looks for work once a second.
"""

import select
import socket
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from django.db import Error, connection, transaction

NAME = "flagfix_doorbell"
LOOPBACK = "127.0.0.1"
SECONDS_BETWEEN_CHECKS = 0.5

_listener_here: Callable[[str], None] | None = None


def ring(reason: str) -> None:
    """Rings when the current transaction commits. `reason` is a word that tells the listener what is new."""
    transaction.on_commit(lambda: _ring_now(reason))


def listen(on_ring: Callable[[str], None], is_wanted: Callable[[], bool]) -> None:
    """Calls `on_ring(reason)` at each ring, and returns once `is_wanted` says no."""
    global _listener_here
    _listener_here = on_ring
    try:
        wait_on = _listen_to_postgres if connection.vendor == "postgresql" else _listen_on_loopback
        wait_on(on_ring, is_wanted)
    finally:
        _listener_here = None


def _ring_now(reason: str) -> None:
    if listener := _listener_here:
        listener(reason)
    elif connection.vendor == "postgresql":
        with suppress(Error), connection.cursor() as cursor:  # The work is committed, and will be found.
            cursor.execute("SELECT pg_notify(%s, %s)", [NAME, reason])
    else:
        # With no bot running, there is no file.
        with suppress(OSError, ValueError), socket.socket(type=socket.SOCK_DGRAM) as caller:
            caller.sendto(reason.encode(), (LOOPBACK, int(_port_file().read_text())))


def _listen_to_postgres(on_ring: Callable[[str], None], is_wanted: Callable[[], bool]) -> None:
    with connection.cursor() as cursor:
        cursor.execute(f"LISTEN {NAME}")
    try:
        with connection.wrap_database_errors:
            while is_wanted():
                for notification in connection.connection.notifies(timeout=SECONDS_BETWEEN_CHECKS):
                    on_ring(notification.payload)
    finally:
        connection.close()  # Or rings would pile up on a connection that nobody reads.


def _listen_on_loopback(on_ring: Callable[[str], None], is_wanted: Callable[[], bool]) -> None:
    with socket.socket(type=socket.SOCK_DGRAM) as bell:
        bell.bind((LOOPBACK, 0))
        _port_file().write_text(str(bell.getsockname()[1]))
        try:
            while is_wanted():
                if select.select([bell], [], [], SECONDS_BETWEEN_CHECKS)[0]:
                    on_ring(bell.recv(64).decode(errors="replace"))
        finally:
            _port_file().unlink(missing_ok=True)


def _port_file() -> Path:
    return Path(f"{connection.settings_dict['NAME']}-doorbell")
