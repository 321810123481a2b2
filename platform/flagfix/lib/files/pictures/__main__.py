"""Cleans the photo on standard input, and pickles the result, or the error, to standard output."""

import contextlib
import os
import pickle
import sys
import threading
import time
import traceback
from pathlib import Path

from flagfix.lib.files.photos import MAX_DECODING_BYTES, MAX_DECODING_SECONDS, TOO_HEAVY_STATUS, PhotoError

WATCH_SECONDS = 0.002
HUNG_AFTER_SECONDS = 180  # Every other photo waits for this one.


def main() -> None:
    threading.Thread(target=_watch, daemon=True).start()
    _give_way()
    result: object
    try:
        from flagfix.lib.files.pictures.cleaning import clean  # Here, so that a broken install is reported.

        result = clean(sys.stdin.buffer.read())
    except PhotoError as error:
        result = error
    except Exception:
        result = RuntimeError(f"The photo decoder failed:\n{traceback.format_exc()}")
    pickle.dump(result, sys.stdout.buffer)
    sys.stdout.buffer.flush()
    os._exit(0)  # There is nothing to tidy, and the next photo is waiting.


def _watch() -> None:
    """Ends the process at its limits, whatever the photo's header claimed.

    An rlimit would not do: it counts memory that decoders reserve and never touch, and they report
    running into it as a damaged file.
    """
    hung_at = time.monotonic() + HUNG_AFTER_SECONDS
    while (
        time.process_time() < MAX_DECODING_SECONDS
        and _resident_bytes() < MAX_DECODING_BYTES
        and time.monotonic() < hung_at
    ):
        time.sleep(WATCH_SECONDS)
    os._exit(TOO_HEAVY_STATUS)


def _resident_bytes() -> int:
    if sys.platform != "linux":
        return 0
    return int(Path("/proc/self/statm").read_bytes().split()[1]) * os.sysconf("SC_PAGE_SIZE")


def _give_way() -> None:
    """If the machine runs out of memory all the same, Linux is to end this process and not the site."""
    with contextlib.suppress(OSError):
        Path("/proc/self/oom_score_adj").write_text("1000")


if __name__ == "__main__":
    main()
