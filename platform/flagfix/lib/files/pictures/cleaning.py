"""Turns a photo's bytes into an upright sRGB JPEG with no metadata, and its thumbnail."""

import io
from typing import Any

from PIL import ExifTags, Image, ImageCms, ImageOps

from flagfix.lib.files.photos import MAX_ASPECT, MAX_PHOTO_PIXELS, THUMBNAIL_SIDE, PhotoError, ProcessedPhoto
from flagfix.lib.files.pictures.shrinking import shrunk

# Naming the formats keeps uploads away from Pillow's rarely used decoders.
_FORMATS = ("JPEG", "PNG", "GIF", "WEBP", "AVIF", "HEIF")
_SRGB = ImageCms.createProfile("sRGB")


def clean(data: bytes) -> ProcessedPhoto:
    try:
        image, position = _decode(data)
    except (PhotoError, ImportError):  # A missing library is the site's fault, not the photo's.
        raise
    except (Image.DecompressionBombError, Image.DecompressionBombWarning) as error:
        raise PhotoError("too_many_pixels") from error
    except MemoryError as error:
        raise PhotoError("too_heavy") from error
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
    image = shrunk(source, data)
    orientation, position = _read_exif(source)
    profile = source.info.get("icc_profile")
    del source  # It may hold the picture at its full size.
    image = _on_white(image, profile)
    image.getexif()[ExifTags.Base.Orientation] = orientation
    ImageOps.exif_transpose(image, in_place=True)
    return image, position


def _read_exif(image: Image.Image) -> tuple[int, tuple[float, float] | None]:
    """Orientation and position. Broken metadata is no reason to refuse a good picture."""
    orientation = 1
    try:
        exif = Image.Image.getexif(image)  # A PNG's own method would decode the whole picture.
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
