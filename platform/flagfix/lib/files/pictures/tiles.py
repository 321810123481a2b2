"""Puts a small copy of a picture together from its tiles, so that the large one is never held whole."""

from collections.abc import Callable, Iterable
from operator import itemgetter
from typing import NamedTuple

from PIL import Image

Size = tuple[int, int]


class Tile(NamedTuple):
    """A part of a picture, which may overhang its edges.

    It is one image, or a plane for each channel with the `merge` that makes an image of them once they are
    small. The first plane has the tile's size, and the others may be coarser.
    """

    left: int
    top: int
    planes: list[Image.Image]
    merge: Callable[[list[Image.Image]], Image.Image] = itemgetter(0)


def assemble(tiles: Iterable[Tile], whole: Size, scale: float) -> Image.Image:
    """`whole` is the size of the picture."""
    canvas, size = None, scaled(whole, scale)
    across, down = size[0] / whole[0], size[1] / whole[1]
    for tile in tiles:
        width, height = tile.planes[0].size
        left, top = round(tile.left * across), round(tile.top * down)
        right, bottom = round((tile.left + width) * across), round((tile.top + height) * down)
        small = (max(right - left, 1), max(bottom - top, 1))
        image = tile.merge(
            [plane.resize(small, Image.Resampling.LANCZOS, reducing_gap=2) for plane in tile.planes]
        )
        canvas = canvas or Image.new(image.mode, size)
        canvas.paste(image, (left, top))
    if canvas is None:
        raise ValueError("The picture has no tiles.")
    return canvas


def scaled(size: Size, scale: float) -> Size:
    return max(round(size[0] * scale), 1), max(round(size[1] * scale), 1)
