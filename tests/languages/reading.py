"""Reads and acts as somebody who knows no English."""

import re

from django.utils import translation

from flagfix.core.problems.models import Problem
from tests.town import SQUARE

# Addresses, commands and names that are the same in any language.
UNIVERSAL = re.compile(
    r"https?://\S+|/[a-z]+|\S+@\S+|Telegram|SMS|flagfix|cookie|Enter|EUR|English|Español|JPEG|PNG|WebP|HEIC"
)


def said(language, english):
    with translation.override(language):
        translated = translation.gettext(english)
    assert translated != english
    return translated


def latin_words(ukrainian):
    """In Ukrainian, any text that nobody marked for translation stands out by its alphabet."""
    return set(re.findall(r"[A-Za-z]{2,}", UNIVERSAL.sub("", ukrainian)))


def tap(resident, *labels):
    for label in labels:
        resident.press(said(resident.person.language, label))


def flag(resident, words, category=None, at=SQUARE):
    resident.say("/flag")
    resident.send_location(*at)
    resident.press(category or said(resident.person.language, "Litter"))
    if resident.last.button(said(resident.person.language, "New problem")):
        tap(resident, "New problem")
    resident.send_photo()
    resident.say(words)
    tap(resident, "Send")
    return Problem.objects.latest("id")
