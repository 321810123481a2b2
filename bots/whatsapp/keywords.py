"""WhatsApp has no menu of commands, so the words that people try in place of one count as commands."""

from typing import NamedTuple

from django.utils import translation
from django.utils.translation import gettext as _

from bots.whatsapp.accounts import CHANNEL
from bots.whatsapp.channel import say
from flagfix.core.outbox.settling import lose_address
from flagfix.core.people.contacts import lock_contact

STOP = "/stop"
_WORDS = {
    "en": {
        "/start": "hi, hello, hey, start, good morning, good afternoon, good evening",
        "/help": "help, menu",
        "/cancel": "cancel",
        STOP: "stop, /stop, unsubscribe",
    },
    "es": {
        "/start": "hola, buenas, buenos días, buenos dias, buenas tardes, buenas noches, empezar",
        "/help": "ayuda, menú",
        "/cancel": "cancelar",
        STOP: "baja, parar",
    },
    "uk": {
        "/start": "привіт, вітаю, добрий день, доброго дня, старт, почати",
        "/help": "допомога, довідка, меню",
        "/cancel": "скасувати",
        STOP: "стоп, відписатися",
    },
}


class Keyword(NamedTuple):
    command: str
    #: WhatsApp does not tell us the language of their app, so a newcomer's first word does.
    language: str


_KEYWORDS = {
    word: Keyword(command, language)
    for language, commands in _WORDS.items()
    for command, words in commands.items()
    for word in words.split(", ")
}


def keyword_in(text: str) -> Keyword | None:
    """Only if it is the whole message."""
    return _KEYWORDS.get(text.casefold().strip(" \n.,!¡?¿👋"))


def stop(address: str, language: str) -> None:
    """Ends the contact, as blocking the bot does in another chat. Their next message brings it back."""
    contact = lock_contact(CHANNEL, address)
    lose_address(CHANNEL, address, "They wrote STOP.")
    with translation.override(contact.person.language if contact else language):
        words = _(
            "All right. I will send you nothing more on WhatsApp, unless you write to me again. "
            "To erase what is stored about you, send /forget."
        )
    say(address, contact, words)
