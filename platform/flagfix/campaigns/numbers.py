"""Reads a number that a person has typed, with either decimal mark and any way of grouping thousands."""

import math
import re
import unicodedata

from django.utils.translation import get_language

#: What a lone mark before three digits does in each language. Where it is not listed, the person is asked:
#: 1,200 is over a thousand in Mexico and just over one in Spain.
GROUPS_THOUSANDS = {("en", ","): True, ("en", "."): False, ("uk", ","): False}

_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_GROUPED = re.compile(r"([+-]?[1-9]\d{0,2}([., '’_])(?:\d{2,3}\2)*\d{3})(?:(?!\2)[.,](\d+))?")
_PLAIN = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")


def readings(text: str, typed: bool = True) -> list[str]:
    """What the text can mean: nothing, one number, or two, the larger first.

    Each is written so that it reads one way in every language. Pass `typed=False` for a number from a
    program, or one that was read before, in which a point is always the decimal mark.
    """
    text = unicodedata.normalize("NFKC", text).strip().replace("−", "-")
    if either := _EITHER_WAY.fullmatch(text):
        mark, language = either[1], (get_language() or "en").partition("-")[0]
        is_group = GROUPS_THOUSANDS.get((language, mark)) if typed or mark == "," else False
        large, small = text.replace(mark, ""), text.rstrip("0").rstrip(mark)
        small += "0" if small == text else ""
        return [large, small] if is_group is None else [large if is_group else small]
    if grouped := _GROUPED.fullmatch(text):
        text = f"{grouped[1].replace(grouped[2], '')}.{grouped[3] or 0}"
    return [text] if _PLAIN.fullmatch(text) and math.isfinite(value_of(text)) else []


def value_of(reading: str) -> float:
    return float(reading.replace(",", "."))
