"""The embedded store for photos and uploads, and deleting from any store."""

import logging
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any

from django.core.files.storage import FileSystemStorage, default_storage

from flagfix.lib.threads import Pool

log = logging.getLogger(__name__)

_deleters: ContextVar[Pool | None] = ContextVar("deleters", default=None)


class FolderStorage(FileSystemStorage):
    def _save(self, name: str, content: Any) -> str:
        """Django would leave the part of a file that fitted on a full disk, and no row would lead to it."""
        try:
            saved: str = super()._save(name, content)  # type: ignore[misc]
        except OSError:
            with suppress(OSError):
                self.delete(name)
            raise
        return saved


def delete_files(*names: str) -> None:
    if pool := _deleters.get():
        pool.submit(delete_files, *names).add_done_callback(_log_failure)
    else:
        for name in names:
            default_storage.delete(name)


@contextmanager
def deleting_in(pool: Pool) -> Iterator[None]:
    """Within it `delete_files` returns at once, for a caller that a slow store must not hold up."""
    token = _deleters.set(pool)
    try:
        yield
    finally:
        _deleters.reset(token)


def _log_failure(deletion: Future[None]) -> None:
    if error := deletion.exception():
        log.error("A file could not be deleted: %s", error)
