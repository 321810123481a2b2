"""Tells a full disk from other faults, so that every part can name it and reading can go on."""

import errno
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from django.conf import settings

from flagfix.lib.files.limits import MB

DISK_FULL = "The site's disk is full, so nothing can be stored. Try again later."
NO_ROOM = (errno.ENOSPC, errno.EDQUOT)
POSTGRESQL_DISK_FULL = "53100"
TRIAL_BYTES = MB // 4


def is_disk_full(error: BaseException | None) -> bool:
    """Whether that is what caused the error."""
    if error is None:
        return False
    if getattr(error, "errno", None) in NO_ROOM or getattr(error, "sqlstate", None) == POSTGRESQL_DISK_FULL:
        return True
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF  # The other bits only give detail.
    if code == sqlite3.SQLITE_FULL:
        return True
    # These give no cause: SQLite that cannot make its side files, and Python that finds no temporary folder.
    if code in (sqlite3.SQLITE_IOERR, sqlite3.SQLITE_CANTOPEN) or isinstance(error, FileNotFoundError):
        return bool(full_disks())
    return is_disk_full(error.__cause__ or error.__context__)


@contextmanager
def unless_disk_is_full() -> Iterator[None]:
    """For a write that reading can do without."""
    try:
        yield
    except Exception as error:
        if not is_disk_full(error):
            raise


def full_disks() -> list[str]:
    """What is kept on the disks that have no room. Found by writing, since a quota shows in no figure."""
    folders = {"the data folder": settings.DATA_DIR, "photos": settings.MEDIA_ROOT, "temporary files": None}
    database = settings.DATABASES["default"]
    if "sqlite" in database["ENGINE"]:
        folders["the database"] = Path(database["NAME"]).parent
    return [name for name, folder in folders.items() if not _has_room(folder)]


def _has_room(folder: Path | None) -> bool:
    try:
        with tempfile.TemporaryFile(dir=folder) as file:
            file.write(bytes(TRIAL_BYTES))
    except FileNotFoundError:
        return folder is not None  # Ours are made when needed. Python gives up on a full temporary one.
    except OSError as error:
        return error.errno not in NO_ROOM
    return True
