"""The photos and documents that Telegram would keep."""

import hashlib
import io
import mimetypes
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from PIL import Image, ImageOps

PHOTO_SIDES = (90, 1280)


@dataclass(frozen=True)
class File:
    id: str
    path: str
    data: bytes
    details: dict[str, Any]

    @property
    def is_photo(self) -> bool:
        return self.path.startswith("photos/")

    def as_json(self) -> dict[str, Any]:
        return {
            "file_id": self.id,
            "file_unique_id": self.id[-16:],
            "file_size": len(self.data),
        } | self.details

    def save_under(self, folder: Path) -> Path:
        path = folder / self.path
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(self.data)
        return path


class Files:
    def __init__(self) -> None:
        self.by_id: dict[str, File] = {}
        self.by_path: dict[str, File] = {}
        self._sizes: dict[bytes, list[File]] = {}

    def add_document(self, data: bytes, name: str, mime_type: str | None = None) -> File:
        mime_type = mime_type or mimetypes.guess_type(name)[0] or "application/octet-stream"
        return self._add("documents/{}", data, {"file_name": name, "mime_type": mime_type})

    def add_photo(self, data: bytes, width: int, height: int) -> File:
        return self._add("photos/{}.jpg", data, {"width": width, "height": height})

    def add_icon(self, data: bytes) -> File:
        looks = {"type": "custom_emoji", "width": 100, "height": 100, "is_animated": False, "is_video": False}
        return self._add("stickers/{}", data, looks)

    def compress_photo(self, data: bytes) -> list[File]:
        """As a phone does: upright JPEGs without metadata, smallest first. Raises OSError for a non-image."""
        key = hashlib.sha256(data).digest()
        if key not in self._sizes:
            picture = ImageOps.exif_transpose(Image.open(io.BytesIO(data))).convert("RGB")
            self._sizes[key] = [self._add_size(picture.copy(), side) for side in PHOTO_SIDES]
        return self._sizes[key]

    def _add_size(self, picture: Image.Image, side: int) -> File:
        picture.thumbnail((side, side))
        output = io.BytesIO()
        picture.save(output, "JPEG", quality=85)
        return self.add_photo(output.getvalue(), *picture.size)

    def _add(self, path: str, data: bytes, details: dict[str, Any]) -> File:
        file_id = "Ag" + hashlib.sha256(path.encode() + data).hexdigest()[:40]
        file = File(file_id, path.format(file_id), data, details)
        self.by_id[file.id] = self.by_path[file.path] = file
        return file
