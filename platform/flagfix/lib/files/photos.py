"""The one photo pipeline: whatever a phone sends becomes an upright sRGB JPEG with no metadata.

A small file can take gigabytes to decode. So each photo is decoded by a process of its own
(`flagfix.lib.files.pictures`), which is ended at a limit, and only one such process runs at a time.
"""

import io
import os
import pickle
import shutil
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Literal

import pillow_heif

from flagfix.lib.files.errors import FileError
from flagfix.lib.files.limits import MB

if sys.platform != "win32":
    import fcntl

MAX_PHOTO_BYTES = 20 * MB
MAX_PHOTO_PIXELS = 65_000_000  # admits 50- and 64-megapixel phone cameras
MAX_DECODING_BYTES = 225 * MB
MAX_DECODING_SECONDS = 30  # of processor time
FULL_SIDE = 2048
THUMBNAIL_SIDE = 400
MAX_ASPECT = 20  # Chat apps refuse anything narrower

TOO_HEAVY_STATUS = 3  # The decoder's exit status at either of its limits.
_KILLED_STATUS = -9  # The same when the machine ran out of memory first.
_CRASHED_STATUSES = (-signal.SIGSEGV, -signal.SIGABRT)
_decoding = threading.Lock()

pillow_heif.register_heif_opener()

PhotoErrorCode = Literal["too_big", "too_many_pixels", "too_heavy", "not_a_photo"]
_MESSAGES: dict[PhotoErrorCode, str] = {
    "too_big": f"The photo is larger than {MAX_PHOTO_BYTES // MB} MB. Send a smaller copy.",
    "too_many_pixels": f"The photo has over {MAX_PHOTO_PIXELS // 10**6} megapixels. Send a smaller copy.",
    "too_heavy": "The photo takes too much memory or time to open. Send a smaller copy.",
    "not_a_photo": "The file is damaged or is not a photo. Send a JPEG, PNG, WebP, HEIC, AVIF or GIF.",
}


class PhotoError(FileError):
    """A refused photo. `code` lets each entrance say why in the person's own language."""

    def __init__(self, code: PhotoErrorCode) -> None:
        super().__init__(code)
        self.code = code

    def __str__(self) -> str:
        return _MESSAGES[self.code]


@dataclass(frozen=True)
class ProcessedPhoto:
    full: bytes
    thumbnail: bytes
    width: int
    height: int
    position: tuple[float, float] | None  # (lat, lon) where the camera says it stood


def process_photo(data: bytes | IO[bytes]) -> ProcessedPhoto:
    """Waits for its turn, so call it outside any transaction. Pass an upload as its file, unread."""
    file = io.BytesIO(data) if isinstance(data, bytes | bytearray) else data
    if file.seek(0, os.SEEK_END) > MAX_PHOTO_BYTES:
        raise PhotoError("too_big")
    file.seek(0)
    with _turn():
        status, output = _run_decoder(file)
    if status in (TOO_HEAVY_STATUS, _KILLED_STATUS):
        raise PhotoError("too_heavy")
    if status in _CRASHED_STATUSES:
        raise PhotoError("not_a_photo")
    if status:
        raise RuntimeError(f"The photo decoder ended with status {status}.")
    result: ProcessedPhoto | Exception = pickle.loads(output)
    if isinstance(result, Exception):
        raise result
    return result


@contextmanager
def _turn() -> Iterator[None]:
    """One at a time among the site, the bot and the worker.

    The lock is on this very file, which they all can open, even on a full disk.
    """
    with _decoding, Path(__file__).open("rb") as shared:
        if sys.platform != "win32":
            fcntl.flock(shared, fcntl.LOCK_EX)
        yield


def _run_decoder(file: IO[bytes]) -> tuple[int, bytes]:
    with subprocess.Popen(
        [sys.executable, "-P", "-m", "flagfix.lib.files.pictures"],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,  # The libraries' remarks on odd files.
    ) as decoder:
        assert decoder.stdin
        with suppress(BrokenPipeError):  # Its exit status says why.
            shutil.copyfileobj(file, decoder.stdin)
        output, _ = decoder.communicate()
    return decoder.returncode, output
