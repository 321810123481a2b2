"""The words that people text back. Those of every language are understood from anybody."""

import re
import unicodedata
from functools import cache
from typing import NamedTuple

from django.conf import settings
from django.utils import translation
from django.utils.translation import pgettext_lazy

YES, NO, THERE, GONE, FIXED, CITY, BACK = "yes", "no", "there", "gone", "fixed", "city", "back"
FREE, STOP, START = "free", "stop", "start"

# Each is a list. Our texts ask for the first, and the others are understood too.
PHRASES = {
    YES: pgettext_lazy("replies by text", "YES, Y, ACCEPT"),
    NO: pgettext_lazy("replies by text", "NO, N, DECLINE"),
    THERE: pgettext_lazy("replies by text", "THERE, IT'S THERE, IT IS THERE, STILL THERE"),
    GONE: pgettext_lazy("replies by text", "GONE, NOT THERE"),
    FIXED: pgettext_lazy("replies by text", "FIXED, LOOKS GOOD"),
    CITY: pgettext_lazy("replies by text", "CITY, NEEDS THE CITY"),
    BACK: pgettext_lazy("replies by text", "BACK, GIVE BACK"),
    FREE: pgettext_lazy("replies by text", "FREE, FREE NOW, I AM FREE, I AM FREE NOW"),
    # The English of these two is Twilio's own list, on which it acts whatever we do.
    STOP: pgettext_lazy("replies by text", "STOP, STOPALL, UNSUBSCRIBE, CANCEL, END, QUIT, REVOKE, OPTOUT"),
    START: pgettext_lazy("replies by text", "START, UNSTOP"),
}
COURTESIES = pgettext_lazy("replies by text", "PLEASE, THANKS, THANK YOU")
LONGEST_READ = 160
FIRST_WORDS_THAT_STOP = ("stop", "baja", "стоп")


class Reply(NamedTuple):
    #: Empty if it was not understood.
    word: str = ""
    #: The offer's id, if they gave one.
    number: int | None = None


def words_to_ask_for() -> dict[str, str]:
    return {word: str(phrases).partition(",")[0] for word, phrases in PHRASES.items()}


def read_reply(text: str) -> Reply:
    """Only a whole reply counts: "no problem, I will go" is not a NO."""
    meanings, courtesies = _vocabulary()
    bare = _bare(text[:LONGEST_READ])
    if bare.partition(" ")[0] in FIRST_WORDS_THAT_STOP:  # However it goes on, they should get no more.
        return Reply(STOP)
    numbers = re.findall(r"\d+", bare)
    word = meanings.get(" ".join(courtesies.sub(" ", re.sub(r"\d+", " ", bare)).split()), "")
    if len(text) > LONGEST_READ or len(numbers) > 1 or any(len(number) > 12 for number in numbers):
        return Reply()
    return Reply(word, int(numbers[0]) if numbers else None)


def twilio_confirms(text: str) -> bool:
    """It answers its own words for stopping and starting, and no others."""
    with translation.override(None):
        return text.strip().upper() in f"{PHRASES[STOP]}, {PHRASES[START]}, YES".split(", ")


@cache
def _vocabulary() -> tuple[dict[str, str], re.Pattern[str]]:
    meanings: dict[str, str] = {}
    courtesies: list[str] = []
    for language, _name in settings.LANGUAGES:
        with translation.override(language):
            for word, phrases in PHRASES.items():
                meanings |= {_bare(phrase): word for phrase in str(phrases).split(",")}
            courtesies += [_bare(phrase) for phrase in str(COURTESIES).split(",")]
    return meanings, re.compile(rf"\b({'|'.join(courtesies)})\b")


def _bare(text: str) -> str:
    """With no case, accents or punctuation."""
    letters = (
        each for each in unicodedata.normalize("NFKD", text.casefold()) if not unicodedata.combining(each)
    )
    return " ".join(re.findall(r"[^\W_]+", re.sub("['’]", "", "".join(letters))))
