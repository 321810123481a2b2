"""WhatsApp has no menu of commands, so the words that people try in place of one count as commands."""

from datetime import datetime
from typing import NamedTuple

from django.utils import translation
from django.utils.translation import gettext as _

from bots.whatsapp.accounts import CHANNEL
from bots.whatsapp.channel import WhatsApp, say
from flagfix.core.outbox.settling import lose_address
from flagfix.core.people.contacts import lock_contact
from flagfix.core.people.models import Contact
from flagfix.lib.limits import counting

STOP = "/stop"
_WORDS = {
    "en": {
        "/start": "hi, hello, hey, start, good morning, good afternoon, good evening",
        "/help": "help, menu",
        "/cancel": "cancel",
        STOP: "stop, /stop, unsubscribe, stop please, please stop, stop messaging me, stop texting me",
    },
    "es": {
        "/start": "hola, buenas, buenos días, buenos dias, buenas tardes, buenas noches, empezar",
        "/help": "ayuda, menú",
        "/cancel": "cancelar",
        STOP: "baja, parar, baja por favor, darme de baja, no me escribas más",
    },
    "uk": {
        "/start": "привіт, вітаю, добрий день, доброго дня, старт, почати",
        "/help": "допомога, довідка, меню",
        "/cancel": "скасувати",
        STOP: "стоп, відписатися, стоп будь ласка, стоп не пишіть, не пишіть мені, стоп не пишіть мені",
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
    return _KEYWORDS.get(" ".join(text.casefold().replace(",", " ").split()).strip(" .!¡?¿👋"))


def came_before_stop(address: str, wrote_at: datetime) -> bool:
    """Meta may deliver a message days late, and that must not undo a STOP that they wrote after it."""
    until = counting.held_until(f"stopped:{address}")
    is_older = until is not None and wrote_at < until - WhatsApp.repeats_within
    return is_older and not Contact.objects.filter(Contact.USABLE, channel=CHANNEL, address=address).exists()


def stop(address: str, language: str, wrote_at: datetime) -> None:
    """Ends the contact, as blocking the bot does in another chat. Their next message brings it back."""
    contact = lock_contact(CHANNEL, address)
    counting.hold(f"stopped:{address}", wrote_at + WhatsApp.repeats_within)
    lose_address(CHANNEL, address, "They wrote STOP.")
    with translation.override(contact.person.language if contact else language):
        words = _(
            "All right. I will send you nothing more on WhatsApp, unless you write to me again. "
            "To erase what is stored about you, send /forget."
        )
    say(address, contact, words)
