"""Web Push (RFC 8030). The service worker, `templates/web/me/worker.js`, shows what is sent here."""

from contextlib import AbstractContextManager
from dataclasses import replace
from datetime import timedelta

from django.conf import settings

from flagfix import clock
from flagfix.core.outbox.brief import LINK, brief_lines
from flagfix.core.outbox.channels import (
    Channel,
    Connection,
    Content,
    GoneForGood,
    NotAccepted,
    Parcel,
    Rate,
    register,
)
from flagfix.core.outbox.models import Notice, Priority
from flagfix.core.outbox.push.endpoints import is_allowed
from flagfix.core.outbox.push.models import Subscription
from flagfix.core.outbox.topics import Wording
from flagfix.core.people.models import Contact
from flagfix.lib.text import shorten

PUSH = "push"
NEWS_LASTS = timedelta(days=3)
LONGEST_TITLE = 80
# At three bytes a character, these keep a push well within the 4,096 bytes that every service takes.
LONGEST_LINE, LONGEST_BODY = 700, 900


@register
class Push(Channel):
    name = PUSH
    signs_in = False
    label = "Web Push"

    def is_set_up(self) -> bool:
        """Browsers allow push only to a secure site. Hosts are listed to try it out on any other."""
        return settings.SITE_URL.startswith("https://") or bool(settings.PUSH_HOSTS)

    def word(self, wording: Wording) -> Content:
        lines = brief_lines(wording)
        said = [shorten(line.text, LONGEST_LINE) for line in lines if line.tag != LINK]
        if not said:
            return {}
        # A phone cuts a title short, but lets its reader unfold the body.
        title = said.pop(0) if len(said[0]) <= LONGEST_TITLE else shorten(settings.SITE_NAME, LONGEST_TITLE)
        link = next((line.text for line in lines if line.tag == LINK), f"{settings.SITE_URL}/me/")
        return {"title": title, "body": shorten("\n".join(said), LONGEST_BODY), "link": link}

    def prepare(self, parcel: Parcel, notice: Notice, wording: Wording | None) -> Parcel:
        from flagfix.core.outbox.push.keys import authorization  # Slow to load.

        subscription = Subscription.objects.filter(
            contact__channel=PUSH, contact__address=parcel.address
        ).first()
        if subscription is None:
            raise GoneForGood("The subscription has been removed.")
        if not is_allowed(subscription.endpoint):
            raise NotAccepted("Its push service is not in FLAGFIX_PUSH_HOSTS.")
        lasts = wording.expires_at - clock.now() if wording and wording.expires_at else NEWS_LASTS
        content = {
            "subscription": {"endpoint": subscription.endpoint, "keys": subscription.key},
            # With a tag, a push that is sent twice is shown once.
            "message": parcel.content | {"tag": str(notice.pk)},
            "headers": {
                "Authorization": authorization(subscription.endpoint),
                "TTL": str(max(int(lasts.total_seconds()), 0)),
                "Urgency": "normal" if notice.priority == Priority.NEWS else "high",
            },
        }
        return replace(parcel, content=content)

    def connect(self) -> AbstractContextManager[Connection]:
        from flagfix.core.outbox.push.connection import connect  # Slow to load.

        return connect()

    def show_address(self, contact: Contact) -> str:
        return Subscription.objects.filter(contact=contact).values_list("device", flat=True).first() or ""

    def rate(self, address: str = "") -> Rate:
        return Rate(at_once=9)
