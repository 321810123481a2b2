"""Who a WhatsApp user is to us. An address is `wa:` and their id, or their number if they came with no id.

Later updates may give either or both, so `Account` keeps each that has been seen.
"""

import re
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from django.db.models import Q

from bots.dialogue.incoming import Author
from bots.whatsapp.models import Account
from flagfix import clock
from flagfix.core.outbox.models import Notice, State
from flagfix.core.people.contacts import lock_contact
from flagfix.core.people.models import Contact

CHANNEL = "whatsapp"
PREFIX = "wa:"
USER_ID = re.compile(r"[A-Z]{2}\.[A-Za-z0-9.]{1,132}")
PHONE = re.compile(r"[0-9]{5,20}")


class Ids(NamedTuple):
    user_id: str
    phone: str

    @classmethod
    def among(cls, *values: object) -> "Ids":
        """The two differ in form, so it does not matter in which field WhatsApp has put each."""
        texts = [value for value in values if isinstance(value, str)]
        return cls(next(filter(USER_ID.fullmatch, texts), ""), next(filter(PHONE.fullmatch, texts), ""))

    @property
    def addresses(self) -> list[str]:
        return [PREFIX + each for each in self if each]


@dataclass(frozen=True, kw_only=True)
class Writer(Author):
    ids: Ids
    wrote_at: datetime


def address_of(ids: Ids) -> str:
    """The address that we have for them, or else the one that they will get. Empty without any id."""
    if not ids.addresses:
        return ""
    accounts = Account.objects.values_list("contact__address", flat=True)
    if ids.user_id and (address := accounts.filter(user_id=ids.user_id).first()):
        return address
    # A number that we know under another id has passed to somebody else.
    by_phone = accounts.filter(Q(user_id="") if ids.user_id else Q(), phone=ids.phone).order_by("-pk")
    if ids.phone and (address := by_phone.first()):
        return address
    never_wrote = Contact.objects.filter(channel=CHANNEL, address__in=ids.addresses).exclude(
        pk__in=Account.objects.values("pk")
    )
    return never_wrote.values_list("address", flat=True).first() or ids.addresses[0]


def account_at(address: str) -> Account | None:
    return Account.objects.filter(contact__channel=CHANNEL, contact__address=address).first()


def note_writing(contact: Contact, writer: Writer, album: str) -> None:
    """Whatever they send or press opens the window anew. The caller holds their lock."""
    account = Account.objects.filter(contact=contact).first() or Account(contact=contact)
    if not account.is_window_open:  # What waited to go as a template can go as it is.
        waiting = Notice.objects.filter(channel=CHANNEL, address=contact.address, state=State.PENDING)
        waiting.update(due_at=clock.now(), error="")
    account.user_id, account.phone = writer.ids.user_id or account.user_id, writer.ids.phone or account.phone
    account.wrote_at, account.album = max(writer.wrote_at, account.wrote_at or writer.wrote_at), album
    account.save(update_fields=None if account._state.adding else ["user_id", "phone", "wrote_at", "album"])


def close_window(address: str, at: datetime) -> None:
    """WhatsApp found it closed at that time, whatever we had reckoned."""
    theirs = Account.objects.filter(contact__channel=CHANNEL, contact__address=address)
    theirs.filter(wrote_at__lte=at).update(wrote_at=None)


def change_ids(address: str, new: Ids) -> None:
    """They have moved to another number, which also gives them another id."""
    contact = lock_contact(CHANNEL, address)
    if contact is None or not new.addresses:
        return
    if Contact.objects.filter(channel=CHANNEL, address=address_of(new)).exclude(pk=contact.pk).exists():
        return  # They have already begun anew there.
    Contact.objects.filter(pk=contact.pk).update(address=new.addresses[0])
    Account.objects.filter(contact=contact).update(**new._asdict())
    Notice.objects.filter(channel=CHANNEL, address=address).update(address=new.addresses[0])
