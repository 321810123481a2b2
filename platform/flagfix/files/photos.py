"""The one photo pipeline: whatever a phone sends becomes an upright sRGB JPEG with no metadata."""

import io
import math
from dataclasses import dataclass
from typing import Any, Literal

import pillow_heif
from PIL import ExifTags, Image, ImageCms, ImageOps

from flagfix.files.errors import FileError

MAX_PHOTO_BYTES = 20 * 1024 * 1024
MAX_PHOTO_PIXELS = 65_000_000  # admits 50- and 64-megapixel phone cameras
FULL_SIDE = 2048
THUMBNAIL_SIDE = 400
MAX_ASPECT = 20  # Telegram's sendPhoto refuses anything narrower

# Naming the formats keeps uploads away from Pillow's rarely used decoders.
_FORMATS = ("JPEG", "PNG", "WEBP", "GIF", "AVIF", "HEIF")
_SRGB = ImageCms.createProfile("sRGB")

pillow_heif.register_heif_opener()

PhotoErrorCode = Literal["too_big", "too_many_pixels", "not_a_photo"]
_MESSAGES: dict[PhotoErrorCode, str] = {
    "too_big": f"The photo is larger than {MAX_PHOTO_BYTES // 1024**2} MB. Send a smaller copy.",
    "too_many_pixels": f"The photo has over {MAX_PHOTO_PIXELS // 10**6} megapixels. Send a smaller copy.",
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


def process_photo(data: bytes) -> ProcessedPhoto:
    if len(data) > MAX_PHOTO_BYTES:
        raise PhotoError("too_big")
    try:
        image, position = _decode(data)
    except PhotoError:
        raise
    except (Image.DecompressionBombError, Image.DecompressionBombWarning) as error:
        raise PhotoError("too_many_pixels") from error
    except Exception as error:  # each decoder has its own exceptions for a damaged file
        raise PhotoError("not_a_photo") from error
    image = _within_aspect(image)
    thumbnail = image.copy()
    thumbnail.thumbnail((THUMBNAIL_SIDE, THUMBNAIL_SIDE))
    return ProcessedPhoto(_jpeg(image), _jpeg(_within_aspect(thumbnail)), image.width, image.height, position)


def _decode(data: bytes) -> tuple[Image.Image, tuple[float, float] | None]:
    source = Image.open(io.BytesIO(data), formats=_FORMATS)
    if source.width * source.height > MAX_PHOTO_PIXELS:
        raise PhotoError("too_many_pixels")
    scale = min(1, FULL_SIDE / max(source.size))
    # A JPEG decodes straight to a fraction of its size, which saves most of the time and memory.
    source.draft(None, (math.ceil(source.width * scale), math.ceil(source.height * scale)))
    source.load()
    orientation, position = _read_exif(source)
    image = _eight_bit(source)
    image.thumbnail((FULL_SIDE, FULL_SIDE), Image.Resampling.LANCZOS)
    image = _on_white(image, source.info.get("icc_profile"))
    image.getexif()[ExifTags.Base.Orientation] = orientation
    return ImageOps.exif_transpose(image), position


def _read_exif(image: Image.Image) -> tuple[int, tuple[float, float] | None]:
    """Orientation and position. Broken metadata is no reason to refuse a good picture."""
    orientation = 1
    try:
        exif = image.getexif()
        orientation = int(exif.get(ExifTags.Base.Orientation, 1))
        gps = exif.get_ifd(ExifTags.IFD.GPSInfo)
        lat = _degrees(gps[ExifTags.GPS.GPSLatitude], gps.get(ExifTags.GPS.GPSLatitudeRef))
        lon = _degrees(gps[ExifTags.GPS.GPSLongitude], gps.get(ExifTags.GPS.GPSLongitudeRef))
    except Exception:
        return orientation, None
    # Phones that withhold the position write zeros, or 0/0, which is NaN and fails these comparisons.
    known = abs(lat) <= 90 and abs(lon) <= 180 and (lat, lon) != (0, 0)
    return orientation, (lat, lon) if known else None


def _degrees(parts: Any, hemisphere: str | None) -> float:
    degrees, minutes, seconds = map(float, parts)
    sign = -1 if str(hemisphere).upper().startswith(("S", "W")) else 1
    return sign * (degrees + minutes / 60 + seconds / 3600)


def _eight_bit(image: Image.Image) -> Image.Image:
    """The picture in a mode that resizes smoothly: L, LA, RGB, RGBA or CMYK."""
    if image.mode.startswith("I"):  # convert() alone would clip 16-bit grey to white
        return image.convert("I").point(lambda value: value / 257).convert("L")
    if image.mode in ("L", "LA", "RGB", "RGBA", "CMYK") and "transparency" not in image.info:
        return image
    return image.convert("RGBA" if image.has_transparency_data else "RGB")


def _on_white(image: Image.Image, profile: bytes | None) -> Image.Image:
    """Paint the picture in sRGB on a new white canvas, which inherits none of its metadata."""
    alpha = image.getchannel("A") if image.mode in ("LA", "RGBA") else None
    colours = image if alpha is None else image.convert(image.mode[:-1])
    canvas = Image.new("RGB", image.size, "white")
    canvas.paste(_to_srgb(colours, profile), mask=alpha)
    return canvas


def _to_srgb(image: Image.Image, profile: bytes | None) -> Image.Image:
    if profile:
        try:
            return ImageCms.profileToProfile(image, io.BytesIO(profile), _SRGB, outputMode="RGB") or image
        except ImageCms.PyCMSError:
            pass  # viewers ignore a broken profile too
    return image.convert("RGB")


def _within_aspect(image: Image.Image) -> Image.Image:
    """Give a very narrow strip white margins."""
    shortest = max(image.size) // MAX_ASPECT + 1
    if min(image.size) >= shortest:
        return image
    canvas = Image.new("RGB", (max(image.width, shortest), max(image.height, shortest)), "white")
    canvas.paste(image, ((canvas.width - image.width) // 2, (canvas.height - image.height) // 2))
    return canvas


def _jpeg(image: Image.Image) -> bytes:
    buffer = io.BytesIO()
    image.save(buffer, "JPEG", quality=85, optimize=True)
    return buffer.getvalue()
