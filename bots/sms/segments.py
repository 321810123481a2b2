"""Fits a wording into two segments, which are what a text message is billed by.

A segment holds 160 characters of the GSM alphabet. One character from outside it makes that 70.
"""

import unicodedata
from bisect import bisect_left

from flagfix.core.outbox.brief import EXTRA, LINK, QUOTE, SAY, Line
from flagfix.core.outbox.channels import NotAccepted

MOST_SEGMENTS = 2
GSM_DOUBLE = frozenset("^{}\\[~]|€")
GSM = GSM_DOUBLE | frozenset(
    "@£$¥èéùìòÇ\nØø\rÅåΔ_ΦΓΛΩΠΨΣΘΞÆæßÉ !\"#¤%&'()*+,-./0123456789:;<=>?"
    "¡ABCDEFGHIJKLMNOPQRSTUVWXYZÄÖÑÜ§¿abcdefghijklmnopqrstuvwxyzäöñüà"
)
# The room in a lone segment, and in each of several. The latter is the least that any kind of number has.
GSM_ROOM, UNICODE_ROOM = (160, 152), (70, 66)
PLAINER = str.maketrans(dict.fromkeys("‘’`", "'") | dict.fromkeys("“”«»", '"') | dict.fromkeys("–—−·", "-"))
LONGEST = MOST_SEGMENTS * GSM_ROOM[1]
SHORTEST_QUOTE, START_OF_QUOTE = 12, 40


def count_segments(text: str) -> int:
    if GSM.issuperset(text):
        (alone, shared), sizes = GSM_ROOM, [1 + (each in GSM_DOUBLE) for each in text]
    else:
        (alone, shared), sizes = UNICODE_ROOM, [1 + (ord(each) > 0xFFFF) for each in text]
    if sum(sizes) <= alone:
        return 1
    segments, used = 1, 0
    for size in sizes:  # A character that takes two places is never split.
        segments, used = (segments, used + size) if used + size <= shared else (segments + 1, size)
    return segments


def fit(lines: list[Line]) -> str:
    """Says all that must be said, cutting the headline if need be. Then adds what there is room for."""
    texts = [line.text if line.tag == LINK else _plain(line.text) for line in lines]
    kept = [text if line.tag in (SAY, LINK) else "" for line, text in zip(lines, texts, strict=True)]
    if not _fits(kept):
        headline = [line.tag for line in lines].index(SAY)
        kept[headline] = _cut(kept, headline, texts[headline], shortest=1)
        if not kept[headline]:
            raise NotAccepted("It does not fit in two segments. A shorter FLAGFIX_URL leaves more room.")
    quotes = [index for index, line in enumerate(lines) if line.tag == QUOTE]
    for index in quotes:  # Its start comes before the extras, since it often says where to look.
        kept[index] = _cut(kept, index, texts[index][:START_OF_QUOTE], SHORTEST_QUOTE)
    for index, line in enumerate(lines):
        if line.tag == EXTRA and _fits(_with(kept, index, texts[index])):
            kept[index] = texts[index]
    for index in quotes:
        kept[index] = _cut(kept, index, texts[index], SHORTEST_QUOTE)
    return _joined(kept)


def _cut(kept: list[str], index: int, text: str, shortest: int) -> str:
    """As much of the text as fits in that line, or nothing if that is too little."""
    if _fits(_with(kept, index, text)):
        return text
    starts = [text[:length].rstrip() + "..." for length in range(shortest, min(len(text), LONGEST))]
    too_long = bisect_left(starts, True, key=lambda start: not _fits(_with(kept, index, start)))
    return starts[too_long - 1] if too_long else ""


def _with(kept: list[str], index: int, text: str) -> list[str]:
    return [*kept[:index], text, *kept[index + 1 :]]


def _fits(kept: list[str]) -> bool:
    return count_segments(_joined(kept)) <= MOST_SEGMENTS


def _joined(kept: list[str]) -> str:
    return "\n".join(filter(None, kept))


def _plain(text: str) -> str:
    """An emoji, a curly quote or the accent of í would halve the room, and a basic phone may not show it."""
    return " ".join("".join(map(_plain_character, text.translate(PLAINER))).split())


def _plain_character(character: str) -> str:
    if character in GSM:
        return character
    bare = "".join(
        each for each in unicodedata.normalize("NFKD", character) if not unicodedata.combining(each)
    )
    if bare and GSM.issuperset(bare):
        return bare
    is_emoji = unicodedata.category(character) in ("So", "Sk") or character in "\ufe0f\u200d"
    return "" if is_emoji and character != "°" else character
