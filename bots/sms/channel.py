"""Text messages, through Twilio. A worker sends them, and `views` receives what people text back."""

import re
from contextlib import AbstractContextManager
from dataclasses import replace
from datetime import timedelta

from django.conf import settings
from django.utils import translation

from bots.sms.countries import check_allowed
from bots.sms.segments import count_segments, fit
from bots.sms.words import words_to_ask_for
from flagfix import clock
from flagfix.core.outbox.brief import brief_lines
from flagfix.core.outbox.channels import (
    SMS,
    Channel,
    Connection,
    Content,
    NotAccepted,
    Parcel,
    Rate,
    register,
)
from flagfix.core.outbox.models import Notice
from flagfix.core.outbox.topics import Wording
from flagfix.core.people.models import Contact
from flagfix.lib.errors import Refused
from flagfix.lib.phones import read_phone

LOOKS_LIKE_A_NUMBER = re.compile(r"[\W_]*\d[\d\W_]*")
SHORTEST_VALIDITY, LONGEST_VALIDITY = 6, 36_000  # Seconds, as Twilio advises and allows.


@register
class Sms(Channel):
    name = SMS
    label = "SMS"
    offers_stay_open = timedelta(hours=3)
    answers_awaited = timedelta(hours=1)

    def is_set_up(self) -> bool:
        return bool(settings.TWILIO_ACCOUNT_SID and settings.TWILIO_AUTH_TOKEN and settings.TWILIO_FROM)

    def word(self, wording: Wording) -> Content:
        lines = brief_lines(wording, words=words_to_ask_for())
        return {"Body": fit(lines)} if lines else {}

    def prepare(self, parcel: Parcel, notice: Notice, wording: Wording | None) -> Parcel:
        if not self.is_set_up():
            raise NotAccepted("SMS is not set up.")
        with translation.override(None):  # The reason is for staff.
            try:
                check_allowed(parcel.address)  # The list may have changed since the number was added.
            except Refused as refusal:
                raise NotAccepted(str(refusal)) from None
        seconds = LONGEST_VALIDITY
        if wording and wording.expires_at:
            seconds = min(
                max(int((wording.expires_at - clock.now()).total_seconds()), SHORTEST_VALIDITY), seconds
            )
        content = parcel.content | {"ValidityPeriod": seconds}
        return replace(parcel, content=content, cost=count_segments(parcel.content["Body"]))

    def connect(self) -> AbstractContextManager[Connection]:
        from bots.sms.twilio import connect  # Spares a site without SMS from loading an HTTP client.

        return connect()

    def daily_cap(self) -> int:
        return settings.SMS_DAILY_CAP

    def read_address(self, typed: str) -> str:
        if not LOOKS_LIKE_A_NUMBER.fullmatch(typed[:100]) or "@" in typed:
            return ""
        check_allowed(address := read_phone(typed))
        return address

    def show_address(self, contact: Contact) -> str:
        import phonenumbers  # Slow to load.

        number = phonenumbers.parse(contact.address)
        return phonenumbers.format_number(number, phonenumbers.PhoneNumberFormat.INTERNATIONAL)

    def rate(self, address: str = "") -> Rate:
        return Rate(at_once=3)  # Twilio queues what a number cannot send at once.
