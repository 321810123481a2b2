"""WhatsApp as a channel, through Meta's Cloud API."""

import re
from contextlib import AbstractContextManager
from dataclasses import replace
from datetime import timedelta
from urllib.parse import quote

from django.conf import settings
from django.utils import timezone
from django.utils.html import escape

from bots.dialogue.chat import Chat, ChatConnection
from bots.dialogue.incoming import Incoming, Message, Press
from bots.whatsapp import accounts, codes
from bots.whatsapp.layout import Payload, lay_out
from bots.whatsapp.models import Account
from bots.whatsapp.templates import as_templates
from flagfix import clock
from flagfix.core.outbox.channels import NotAccepted, Parcel, Rate, register
from flagfix.core.outbox.models import Notice, Priority
from flagfix.core.outbox.notices import queue
from flagfix.core.outbox.parcels import NoLongerTrue, word
from flagfix.core.outbox.topics import Wording
from flagfix.core.people.models import Contact
from flagfix.lib.heartbeats.models import Heartbeat
from flagfix.lib.limits import counting

NEEDED_SETTINGS = (
    *("WHATSAPP_ACCESS_TOKEN", "WHATSAPP_APP_SECRET", "WHATSAPP_VERIFY_TOKEN"),
    *("WHATSAPP_ACCOUNT_ID", "WHATSAPP_PHONE_NUMBER_ID", "WHATSAPP_NUMBER"),
)
# WhatsApp allows 80 messages a second, and to one user a burst of 45 and then one in 6 seconds. A notice
# can be more than one message.
RATE = Rate(at_once=12, per_second=40, burst=35, seconds_apart=6.1)
UNPACED = Rate(at_once=12)
QUOTE_IN_A_TASK = 400  # Leaves room in the template for the deadline and the reward.
NOTICES_KEPT = 5
SHARES_OF_CAP, FEWEST_REPLIES_A_DAY = 10, 30
DEAF_AFTER = timedelta(minutes=1)


@register
class WhatsApp(Chat):
    name = accounts.CHANNEL
    label = "WhatsApp"
    has_toasts = False
    has_live_locations = False
    repeats_within = timedelta(days=8)  # Meta tries a webhook for seven.

    @property
    def how_to_set_up(self) -> str:  # type: ignore[override]
        missing = missing_settings()
        why = f", for lack of {', '.join(missing)}" if len(missing) < len(NEEDED_SETTINGS) else ""
        return f"WhatsApp is off{why}. docs/channels/whatsapp.md says how to turn it on."

    def is_set_up(self) -> bool:
        return not missing_settings()

    def connect(self) -> AbstractContextManager[ChatConnection]:
        from bots.whatsapp.connection import connect  # Spares the site and the worker from loading httpx.

        return connect()

    def rate(self, address: str = "") -> Rate:
        return RATE if settings.WHATSAPP_RATES else UNPACED

    def daily_cap(self) -> int:
        return settings.WHATSAPP_DAILY_CAP

    def link(self, start: str = "") -> str:
        """It only fills the command in. They press Send."""
        if not self.is_set_up():
            return ""
        number = re.sub(r"\D", "", settings.WHATSAPP_NUMBER)
        return f"https://wa.me/{number}?text={quote(f'/start {start}'.strip(), safe='')}"

    def is_deaf(self) -> bool:
        """While the bot is stopped, the webhook stores what people write, but nothing acts on it."""
        stopped = Heartbeat.objects.filter(name="bot", at__lt=timezone.now() - DEAF_AFTER)
        return self.is_set_up() and stopped.exists()

    def show_address(self, contact: Contact) -> str:
        phone = Account.objects.filter(contact=contact).values_list("phone", flat=True).first()
        return f"+{phone}" if phone else ""

    def prepare(self, parcel: Parcel, notice: Notice, wording: Wording | None) -> Parcel:
        """Gives the content its `messages`, each of which is billed."""
        if wording is None or _is_window_open(notice):
            messages = lay_out(parcel.content, bool(parcel.photo))
        else:
            messages = self._as_templates(parcel, notice, wording)
        if not messages:
            raise NoLongerTrue
        if wording is None and notice.attempts == 1:
            _count_reply(notice.address)
        if wording:
            _keep_for_another_try(notice)
        extras = {"messages": messages, "notice": notice.pk, "has_template": wording is not None}
        return replace(parcel, content=parcel.content | extras, cost=len(messages))

    def note_handled(self, incoming: Incoming, toast: str) -> None:
        if not (isinstance(incoming, Message | Press) and isinstance(incoming.author, accounts.Writer)):
            return
        writer = incoming.author
        if contact := Contact.objects.filter(channel=self.name, address=writer.address).first():
            accounts.note_writing(contact, writer, incoming.album if isinstance(incoming, Message) else "")
        if toast:
            say(writer.address, contact, toast)

    def _as_templates(self, parcel: Parcel, notice: Notice, wording: Wording) -> list[Payload]:
        if "text" not in parcel.content:
            return []  # A pin. It comes with the task, when they ask to see that.
        if wording.link:
            # A template has no buttons for the tasks close by.
            less = {"quote_limit": QUOTE_IN_A_TASK, "close_by": []}
            briefly = replace(wording, context=wording.context | less)
            return as_templates(word(self, briefly, notice.person), wording.link)
        problem = wording.context.get("problem")
        return as_templates(
            parcel.content, problem.url if parcel.photo and problem and problem.published else ""
        )


def missing_settings() -> list[str]:
    return [name for name in NEEDED_SETTINGS if not getattr(settings, name)]


def say(address: str, contact: Contact | None, words: str) -> None:
    """Replies outside the dialogue, also to somebody of whom nothing is stored."""
    reply = Notice(channel=WhatsApp.name, address=address, content={"text": escape(words)})
    reply.person_id, reply.priority = contact.person_id if contact else None, Priority.REPLY
    queue(reply)


def _count_reply(address: str) -> None:
    """Writing to us is free, so without this one person or auto-responder could use up the whole cap."""
    most = max(settings.WHATSAPP_DAILY_CAP // SHARES_OF_CAP, FEWEST_REPLIES_A_DAY)
    try:
        counting.count(f"replies to:{address}", most, timedelta(days=1))
    except counting.TooMany:
        raise NotAccepted("They have had all their replies for today.") from None


def _is_window_open(notice: Notice) -> bool:
    if notice.error.startswith(f"{codes.WINDOW_CLOSED}:"):  # WhatsApp's answer to the last try.
        accounts.close_window(notice.address, min(notice.due_at, clock.now()))
    account = accounts.account_at(notice.address)
    return account is not None and account.is_window_open


def _keep_for_another_try(notice: Notice) -> None:
    """The outbox forgets what a sent notice was about, and WhatsApp may take one only to refuse it later."""
    if account := accounts.account_at(notice.address):
        others = [pair for pair in account.last_notices if pair[0] != notice.pk]
        kept = [*others, [notice.pk, notice.about]][-NOTICES_KEPT:]
        Account.objects.filter(pk=account.pk).update(last_notices=kept)
