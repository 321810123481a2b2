"""The embedded store for photos and uploads."""

from contextlib import suppress
from typing import Any

from django.core.files.storage import FileSystemStorage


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
