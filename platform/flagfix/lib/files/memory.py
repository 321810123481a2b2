"""Gives the memory that a large file took back to the system, so that one after another does not add up."""

import ctypes
import gc
import sys
from contextlib import suppress

from flagfix.lib.files.limits import MB

LARGE_FILE = 2 * MB
M_MMAP_THRESHOLD = -3  # from glibc's malloc.h


def release_memory() -> None:
    """Requests and replies refer to themselves, so what they hold lasts until Python next collects."""
    gc.collect()
    _call_glibc("malloc_trim", 0)


def map_large_blocks() -> None:
    """Once it has freed a block of up to 32 MB, glibc keeps twice that for each thread, unless told."""
    _call_glibc("mallopt", M_MMAP_THRESHOLD, MB)


def _call_glibc(name: str, *arguments: int) -> None:
    if sys.platform == "linux":
        with suppress(AttributeError):  # Another C library.
            getattr(ctypes.CDLL(None), name)(*arguments)
