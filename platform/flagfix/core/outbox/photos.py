"""Reads a notice's photo for a channel, so that a store which hangs holds up no other notice."""

import logging
import threading
import time
from concurrent.futures import Future, wait
from typing import NamedTuple

from django.core.files.storage import default_storage

from flagfix.core.outbox.channels import TryLater
from flagfix.lib.threads import Pool

log = logging.getLogger(__name__)

WAIT_SECONDS = 0.3
GO_WITHOUT_AFTER_SECONDS = 10


class _Read(NamedTuple):
    data: Future[bytes]
    started_at: float

    @property
    def is_overdue(self) -> bool:
        return time.monotonic() - self.started_at > GO_WITHOUT_AFTER_SECONDS


_threads = Pool(4)
_reads: dict[str, _Read] = {}
_lock = threading.Lock()


def read_photo(name: str) -> bytes:
    """Raises `TryLater` while the store is slow. Empty if the words must go without it."""
    with _lock:
        for unclaimed in [key for key, each in _reads.items() if each.is_overdue and each.data.done()]:
            if unclaimed != name:
                del _reads[unclaimed]
        if name not in _reads:
            _reads[name] = _Read(_threads.submit(_read, name), time.monotonic())
        read = _reads[name]
    if wait([read.data], 0 if read.is_overdue else WAIT_SECONDS).done:
        with _lock:
            _reads.pop(name, None)
        return read.data.result()
    if not read.is_overdue:
        raise TryLater("The photo store is slow.", seconds=0.5)
    log.error("The photo store does not answer, so a notice goes without its photo.")
    return b""


def _read(name: str) -> bytes:
    try:
        with default_storage.open(name) as file:
            return bytes(file.read())
    except FileNotFoundError:
        pass  # It has been deleted since.
    except Exception as error:
        log.error("A photo cannot be read, so a notice goes without it: %s", error)
    return b""
