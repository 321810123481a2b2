"""Drawn street scenes, to stand in for photos."""

import functools
import io
import random
from collections.abc import Callable

from PIL import Image, ImageDraw

WIDTH, HEIGHT = 480, 360
WALL_FOOT, KERB = 205, 275
BRICKS = ["#b5654a", "#c28a62", "#a9705c", "#c9a27e"]
PAINTS = ["#e83e8c", "#20c997", "#ffd43b", "#339af0", "#f8f9fa"]
Pen = ImageDraw.ImageDraw


@functools.lru_cache(maxsize=256)
def sample(scene: str, seed: int = 0) -> bytes:
    """A JPEG of one of `SCENES`; any other name gives the tidy street. One seed is always one street."""
    picture = Image.new("RGB", (WIDTH, HEIGHT))
    pen, dice = ImageDraw.Draw(picture), random.Random(seed)
    _street(pen, dice, lit=scene != "streetlight")
    SCENES.get(scene, _tidy)(pen, dice)
    output = io.BytesIO()
    picture.save(output, "JPEG", quality=85)
    return output.getvalue()


def _street(pen: Pen, dice: random.Random, lit: bool) -> None:
    pen.rectangle((0, 0, WIDTH, 60), "#bfe0f5" if lit else "#27324d")
    pen.rectangle((0, 60, WIDTH, WALL_FOOT), "#dfd3c3")
    for row, top in enumerate(range(60, WALL_FOOT, 18)):
        for left in range(-22 * (row % 2), WIDTH, 44):
            pen.rectangle((left + 1, top + 1, left + 42, top + 16), dice.choice(BRICKS))
    pen.rectangle((0, WALL_FOOT, WIDTH, KERB), "#c9c9c4")
    for left in range(0, WIDTH + 60, 60):
        pen.line((left, WALL_FOOT, left - 25, KERB), "#b0b0aa", 2)
    pen.rectangle((0, KERB, WIDTH, KERB + 8), "#8d8d88")
    pen.rectangle((0, KERB + 8, WIDTH, HEIGHT), "#55585e")
    pen.rectangle((408, 30, 415, 255), "#2f3a40")
    pen.rounded_rectangle((372, 20, 418, 34), 6, "#2f3a40")
    pen.ellipse((376, 29, 400, 43), "#ffe98a" if lit else "#15181c")


def _litter(pen: Pen, dice: random.Random) -> None:
    for left in (110, 175, 240):
        x, y = left + dice.randint(-12, 12), dice.randint(175, 195)
        pen.ellipse((x, y, x + 78, y + 68), dice.choice(["#22262b", "#30363d", "#24402f"]), "#101214", 2)
        pen.polygon([(x + 39, y + 6), (x + 26, y - 14), (x + 52, y - 12)], "#22262b")
    for _ in range(22):
        x, y = dice.randint(40, 370), dice.randint(235, 300)
        pen.polygon([(x, y), (x + 16, y - 4), (x + 20, y + 6), (x + 3, y + 10)], dice.choice(PAINTS))


def _graffiti(pen: Pen, dice: random.Random) -> None:
    for paint in dice.sample(PAINTS, 3):
        stroke = [(x + dice.randint(-18, 18), dice.randint(80, 185)) for x in range(60, 350, 28)]
        pen.line(stroke, "#1b1b1f", 13, "curve")
        pen.line(stroke, paint, 7, "curve")


def _pothole(pen: Pen, dice: random.Random) -> None:
    x = dice.randint(120, 220)
    for _ in range(9):
        pen.line((x + 70, 322, x + dice.randint(-60, 200), dice.randint(288, 358)), "#2b2d31", 2)
    pen.ellipse((x, 296, x + 150, 350), "#26272b", "#7b7e85", 3)
    pen.ellipse((x + 30, 316, x + 120, 344), "#4f6577")


def _streetlight(pen: Pen, dice: random.Random) -> None:
    for _ in range(18):
        x, y = dice.randint(5, 350), dice.randint(4, 52)
        pen.ellipse((x, y, x + 2, y + 2), "#ffffff")


def _tidy(pen: Pen, dice: random.Random) -> None:
    pen.rounded_rectangle((60, 205, 150, 245), 5, "#7a5230")
    for x in range(68, 145, 14):
        top = dice.randint(168, 186)
        pen.line((x, 206, x, top), "#2f9e44", 3)
        pen.ellipse((x - 7, top - 7, x + 7, top + 7), dice.choice(PAINTS))


SCENES: dict[str, Callable[[Pen, random.Random], None]] = {
    "litter": _litter,
    "graffiti": _graffiti,
    "pothole": _pothole,
    "streetlight": _streetlight,
    "tidy": _tidy,
}
