"""Decodes a picture to the size that is kept, in the way that takes the least memory for its format.

Pillow holds a picture whole, at four bytes a pixel, and copies it to convert or resize it.
"""

import struct
from collections.abc import Iterator
from contextlib import suppress
from itertools import product
from typing import Any

from PIL import Image

from flagfix.lib.files.photos import FULL_SIDE
from flagfix.lib.files.pictures import heif
from flagfix.lib.files.pictures.tiles import Size, Tile, assemble, scaled

TILE_SIDE = 1024
#: A progressive JPEG's decoder holds the whole picture. Just under FULL_SIDE, most cameras' sizes
#: divide by two once more, which leaves it the room.
PROGRESSIVE_SIDE = 2000


def shrunk(source: Image.Image, data: bytes) -> Image.Image:
    """At most FULL_SIDE a side, in L, LA, RGB, RGBA or CMYK. `source` is `data`, opened and not loaded."""
    scale = FULL_SIDE / max(source.size)
    if scale >= 1:
        source.load()
        return _eight_bit(source)
    if source.format in ("JPEG", "MPO"):
        return _drafted(source)
    if source.format == "HEIF" and heif.is_available():
        return heif.shrunk(data, scale)
    if source.format == "PNG" and source.mode not in ("1", "L", "P"):  # Those take a byte a pixel.
        source.info.update(_png_exif(data))
        with suppress(ValueError):  # Pillow forgives small faults that libvips does not.
            return _streamed(data, scaled(source.size, scale))
    if source.format == "WEBP":
        return _streamed(data, scaled(source.size, scale), scale=scale)
    return assemble(_tiles(source), source.size, scale)


def _drafted(source: Image.Image) -> Image.Image:
    """A JPEG decodes straight to a half, a quarter or an eighth of its size."""
    side = PROGRESSIVE_SIDE if "progressive" in source.info else FULL_SIDE
    source.draft(None, scaled(source.size, side / max(source.size)))
    source.thumbnail((FULL_SIDE, FULL_SIDE), Image.Resampling.LANCZOS)
    source.load()
    return source


def _streamed(data: bytes, size: Size, **loader_options: float) -> Image.Image:
    """libvips shrinks the rows as they are decoded."""
    import pyvips  # Every photo waits for this process to start, and few need this.

    pyvips.concurrency_set(1)
    pyvips.cache_set_max(0)
    try:
        image = pyvips.Image.new_from_buffer(data, "", access="sequential", fail_on="error", **loader_options)
        return _from_vips(image, size)
    except pyvips.Error as error:
        raise ValueError(error.message) from error


def _from_vips(image: Any, size: Size) -> Image.Image:
    if image.format == "ushort":
        image = (image >> 8).cast("uchar")
    mode = ("L", "La", "RGB", "RGBa")[image.bands - 1]
    if mode.endswith("a"):  # Or the colour of transparent pixels would bleed into their neighbours.
        image = image.premultiply(max_alpha=255).rint().cast("uchar")
    image = image.resize(size[0] / image.width, vscale=size[1] / image.height)
    return Image.frombytes(mode, (image.width, image.height), image.write_to_memory()).convert(mode.upper())


def _png_exif(data: bytes) -> dict[str, bytes]:
    """It may follow the pixels, where Pillow finds it only by decoding them."""
    at = 8
    while at + 8 <= len(data):
        length, kind = struct.unpack_from(">I4s", data, at)
        if kind == b"eXIf":
            return {"exif": data[at + 8 : at + 8 + length]}
        at += length + 12
    return {}


def _tiles(source: Image.Image) -> Iterator[Tile]:
    source.load()
    for top, left in product(range(0, source.height, TILE_SIDE), range(0, source.width, TILE_SIDE)):
        box = (left, top, min(left + TILE_SIDE, source.width), min(top + TILE_SIDE, source.height))
        yield Tile(left, top, [_eight_bit(source.crop(box))])


def _eight_bit(image: Image.Image) -> Image.Image:
    """The picture in a mode that resizes smoothly: L, LA, RGB, RGBA or CMYK."""
    if image.mode.startswith("I"):  # convert() alone would clip 16-bit grey to white
        return image.convert("I").point(lambda value: value / 257).convert("L")
    if image.mode in ("L", "LA", "RGB", "RGBA", "CMYK") and "transparency" not in image.info:
        return image
    return image.convert("RGBA" if image.has_transparency_data else "RGB")
