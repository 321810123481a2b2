"""Decodes a HEIC tile by tile, which is how phones store one.

pillow-heif decodes only whole pictures, at over 8 bytes a pixel. This calls the libheif that it ships.
The names and numbers are those of libheif's public headers, and each structure is given as far as it is used.
"""

import ctypes
from collections.abc import Iterator
from contextlib import contextmanager
from ctypes import POINTER, byref, c_char_p, c_int, c_size_t, c_uint8, c_uint32, c_void_p
from functools import cache
from importlib import import_module
from itertools import product
from typing import Any

from PIL import Image, ImageOps

from flagfix.lib.files.pictures.tiles import Size, Tile, assemble, scaled

YCBCR, RGB, AS_STORED = 0, 1, 99  # colour spaces
RGBA = 11  # a layout of pixels
Y, CB, CR, INTERLEAVED = 0, 1, 2, 10  # channels
#: libheif turns a tile into RGB beside its planes, and a larger one has no room for both.
MOST_RGB_PIXELS = 16_000_000


class _Error(ctypes.Structure):
    _fields_ = (("code", c_int), ("subcode", c_int), ("message", c_char_p))


class _Tiling(ctypes.Structure):
    _fields_ = (
        ("version", c_int),
        *((name, c_uint32) for name in ("columns", "rows", "tile_width", "tile_height", "width", "height")),
        ("unused", c_uint32 * 64),
    )


class _Options(ctypes.Structure):
    _fields_ = (("version", c_uint8), ("ignore_transformations", c_uint8))


def is_available() -> bool:
    """False on Windows, where a module does not lead to the libraries that it uses."""
    return hasattr(_libheif(), "heif_image_handle_decode_image_tile")


def shrunk(data: bytes, scale: float) -> Image.Image:
    """Cropped and upright, as pillow-heif gives the whole."""
    # These are never released: the process ends with this photo.
    context, handle, tiling = c_void_p(_call("context_alloc", c_void_p)), c_void_p(), _Tiling(version=1)
    _do("context_read_from_memory_without_copy", context, data, c_size_t(len(data)), None)
    _do("context_get_primary_image_handle", context, byref(handle))
    _do("image_handle_get_image_tiling", handle, 0, byref(tiling))
    stored = (tiling.width, tiling.height)
    image = assemble(_tiles(handle, tiling), stored, scale)
    return _transformed(image, stored, scale, context, _call("image_handle_get_item_id", c_uint32, handle))


def _tiles(handle: c_void_p, tiling: _Tiling) -> Iterator[Tile]:
    """A tile's pixels last only until the next is asked for."""
    is_opaque = not _call("image_handle_has_alpha_channel", c_int, handle)
    if is_opaque and tiling.rows * tiling.columns > 1:  # A tile comes without the picture's alpha.
        for row, column in product(range(tiling.rows), range(tiling.columns)):
            with _decoded("image_handle_decode_image_tile", handle, RGB, RGBA, column, row) as image:
                pixels = _plane(image, INTERLEAVED, "RGBA")
                yield Tile(column * tiling.tile_width, row * tiling.tile_height, [pixels])
        return
    if is_opaque and tiling.width * tiling.height > MOST_RGB_PIXELS:
        with _decoded("decode_image", handle, AS_STORED, AS_STORED) as image:
            if _is_ordinary(image):
                planes = [_plane(image, channel, "L") for channel in (Y, CB, CR)]
                yield Tile(0, 0, planes, _to_rgb)
                return
    with _decoded("decode_image", handle, RGB, RGBA) as image:
        yield Tile(0, 0, [_plane(image, INTERLEAVED, "RGBA")])


def _transformed(image: Image.Image, stored: Size, scale: float, context: c_void_p, item: int) -> Image.Image:
    """Crops and turns the small copy. libheif would copy the large one, and misplaces turned tiles."""
    (width, height), steps = stored, (c_uint32 * 16)()
    for step in steps[: _call("item_get_transformation_properties", c_int, context, item, steps, len(steps))]:
        where = (context, item, step)
        kind = _call("item_get_property_type", c_uint32, *where).to_bytes(4)
        if kind == b"irot":
            angle = _call("item_get_property_transform_rotation_ccw", c_int, *where)
            image = image.rotate(angle, expand=True)
            width, height = (height, width) if angle % 180 else (width, height)
        elif kind == b"imir":
            is_sideways = _call("item_get_property_transform_mirror", c_int, *where) == 1
            image = ImageOps.mirror(image) if is_sideways else ImageOps.flip(image)
        elif kind == b"clap":
            borders = [c_int() for _ in range(4)]
            _call(
                "item_get_property_transform_crop_borders", None, *where, width, height, *map(byref, borders)
            )
            left, top, right, bottom = (border.value for border in borders)
            width, height = width - left - right, height - top - bottom
            across, down = scaled((width, height), scale)
            left, top = (
                min(round(left * scale), image.width - across),
                min(round(top * scale), image.height - down),
            )
            image = image.crop((left, top, left + across, top + down))
    return image


@contextmanager
def _decoded(function: str, handle: c_void_p, space: int, chroma: int, *place: int) -> Iterator[c_void_p]:
    image, options = c_void_p(), _call("decoding_options_alloc", POINTER(_Options))
    options.contents.ignore_transformations = 1
    _do(function, handle, byref(image), space, chroma, options, *place)
    try:
        yield image
    finally:
        _call("image_release", None, image)


def _plane(image: c_void_p, channel: int, mode: str) -> Image.Image:
    """libheif's own memory, not a copy."""
    stride = c_int()
    width, height = (_call(f"image_get_{side}", c_int, image, channel) for side in ("width", "height"))
    address = _call("image_get_plane_readonly", c_void_p, image, channel, byref(stride))
    if not address:
        raise ValueError("The picture lacks a channel.")
    pixels: Any = (c_uint8 * (stride.value * height)).from_address(address)
    return Image.frombuffer(mode, (width, height), pixels, "raw", mode, stride.value, 1)


def _is_ordinary(image: c_void_p) -> bool:
    """8-bit YCbCr, which libheif gives with the same weights and range as a JPEG's."""
    depths = {_call("image_get_bits_per_pixel_range", c_int, image, channel) for channel in (Y, CB, CR)}
    return _call("image_get_colorspace", c_int, image) == YCBCR and depths == {8}


def _to_rgb(planes: list[Image.Image]) -> Image.Image:
    return Image.merge("YCbCr", planes).convert("RGB")


def _do(name: str, *arguments: Any) -> None:
    error = _call(name, _Error, *arguments)
    if error.code:
        raise ValueError(error.message)


def _call(name: str, returns: Any, *arguments: Any) -> Any:
    function = getattr(_libheif(), f"heif_{name}")
    function.restype = returns
    return function(*arguments)


@cache
def _libheif() -> ctypes.CDLL:
    return ctypes.CDLL(import_module("_pillow_heif").__file__)
