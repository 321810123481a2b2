"""Email, through Django's mail backend."""

from contextlib import AbstractContextManager, nullcontext
from datetime import timedelta

from django.conf import settings
from django.utils.translation import gettext_lazy

from flagfix.core.outbox.channels import EMAIL, Channel, Connection, Content, Parcel, Sent, register
from flagfix.core.outbox.email import letters, smtp
from flagfix.core.outbox.email.unsubscribing import stop_link
from flagfix.core.outbox.photos import read_photo
from flagfix.core.outbox.topics import Wording
from flagfix.core.people.models import Contact
from flagfix.lib.emails import read_email


@register
class Email(Channel):
    name = EMAIL
    label = gettext_lazy("Email")
    offers_stay_open = timedelta(hours=24)  # Many people read their mail once a day.
    answers_awaited = timedelta(hours=3)

    def is_set_up(self) -> bool:
        return settings.EMAIL_BACKEND != "django.core.mail.backends.filebased.EmailBackend"

    def read_address(self, typed: str) -> str:
        return read_email(typed) if "@" in typed else ""

    def show_address(self, contact: Contact) -> str:
        return contact.address

    def word(self, wording: Wording) -> Content:
        context = wording.context
        stop_url = context.get("stop_url") or stop_link(context.get("person"), context.get("to", ""))
        return letters.write(wording.template, context | {"stop_url": stop_url})

    def connect(self) -> AbstractContextManager[Connection]:
        return nullcontext(self)

    def send(self, parcel: Parcel) -> Sent:
        photo = read_photo(parcel.photo) if parcel.photo else b""
        smtp.send(letters.as_message(parcel.address, parcel.content, photo))
        return Sent(has_photo=bool(photo))
