"""Numbers as people and spreadsheets write them."""

import math
import re
import unicodedata

import numpy as np

_DEGREES = re.compile(r"""([\d.]+)°(?:([\d.]+)['′])?(?:([\d.]+)(?:"|′′|''))?""")
_NO_VALUE = {"", "-", "na", "n/a", "#n/a", "nan", "nat", "null", "none", "\\n"}


def is_blank(cell: str) -> bool:
    return cell.strip().lower() in _NO_VALUE


def parse_numbers(cells: list[str], large: bool = False) -> np.ndarray:
    """NaN where a cell holds no finite number."""
    try:
        numbers = np.fromiter(map(float, cells), float, len(cells))
    except ValueError:
        known = {cell: parse_number(cell, large) for cell in set(cells)}
        numbers = np.array([known[cell] for cell in cells], float)
    return np.where(np.isfinite(numbers), numbers, np.nan)


def parse_number(cell: str, large: bool = False) -> float:
    """`large` says that 1,234 is over a thousand, as with metres, and not 1.234, as with degrees."""
    try:
        return float(cell.replace(",", ".") if not large else cell)
    except ValueError:
        pass
    text = "".join(unicodedata.normalize("NFKC", cell[:100]).split()).upper().lstrip("'")
    text = re.sub("[−–]", "-", text)
    negative = re.fullmatch(r"\((.+)\)|(.+)[-SW]|[-SW](.+)", text)
    text = "".join(negative.groups("")) if negative else text.strip("NE")
    try:
        return (-1 if negative else 1) * _unsigned(_with_decimal_point(text, large))
    except ValueError:
        return math.nan


def _with_decimal_point(text: str, large: bool) -> str:
    grouped = re.fullmatch(r"(\d{1,3}([.,'’])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d+))?", text)
    if grouped and (large or grouped[3] or len(grouped[1]) > 7):
        return f"{grouped[1].replace(grouped[2], '')}.{grouped[3] or 0}"
    return text.replace(",", ".")


def _unsigned(text: str) -> float:
    if angle := _DEGREES.fullmatch(text):
        return sum(float(part) / 60**power for power, part in enumerate(angle.groups("0")))
    return float(text)
