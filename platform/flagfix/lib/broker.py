"""The embedded broker: kombu's filesystem transport, safe to read while it is being written."""

import time
import uuid
from contextlib import suppress
from pathlib import Path
from queue import Empty
from typing import Any

from kombu.transport import filesystem
from kombu.utils.json import dumps, loads

ABANDONED_AFTER = 60  # seconds


class Channel(filesystem.Channel):
    def __init__(self, connection: Any, **kwargs: Any) -> None:
        super().__init__(connection, **kwargs)
        Path(self.data_folder_out).mkdir(parents=True, exist_ok=True)
        _remove_old_drafts(Path(self.data_folder_out))

    def _put(self, queue: str, payload: Any, **kwargs: Any) -> None:  # type: ignore[override]
        # kombu writes in place, and a worker that reads the half-written file exits.
        folder = Path(self.data_folder_out)
        name = f"{time.time_ns()}_{uuid.uuid4()}"
        draft = folder / f"{name}.part"
        try:
            draft.write_text(dumps(payload))
            draft.replace(folder / f"{name}.{queue}.msg")
        except OSError:
            draft.unlink(missing_ok=True)
            raise

    def _get(self, queue: str) -> Any:  # type: ignore[override]
        # kombu first moves the file to the temporary folder, which fails when that disk is full.
        for message in sorted(Path(self.data_folder_in).iterdir()):
            if message.name.partition(".")[2] == f"{queue}.msg":
                with suppress(FileNotFoundError):  # Whoever deletes it has it.
                    payload = message.read_text()
                    message.unlink()
                    return loads(payload)
        raise Empty


def _remove_old_drafts(folder: Path) -> None:
    """A process that is killed while it writes leaves one behind."""
    for draft in folder.glob("*.part"):
        with suppress(FileNotFoundError):
            if draft.stat().st_mtime < time.time() - ABANDONED_AFTER:
                draft.unlink()


class Transport(filesystem.Transport):
    Channel = Channel
