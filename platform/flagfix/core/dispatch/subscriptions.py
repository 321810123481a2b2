"""Turns Web Push on and off for a browser. A subscription is a contact, so its offers follow it."""

import hashlib
import secrets
from dataclasses import dataclass
from typing import Any

from django.db import transaction
from django.utils.http import urlsafe_base64_decode, urlsafe_base64_encode
from django.utils.translation import gettext as _

from flagfix.core.dispatch.volunteers import regain_contact, remove_contact
from flagfix.core.outbox.push.channel import PUSH
from flagfix.core.outbox.push.endpoints import is_allowed
from flagfix.core.outbox.push.models import Subscription
from flagfix.core.people.contacts import add_contact, lock_contact, lock_person, put_first
from flagfix.core.people.models import Contact, Person
from flagfix.lib.errors import Refused

MOST_DEVICES = 5
AUTH_BYTES, POINT_BYTES = 16, 65


@dataclass(frozen=True)
class Browser:
    """What a browser says about its subscription, once `read_subscription` has checked it."""

    endpoint: str
    key: dict[str, str]

    @property
    def digest(self) -> str:
        return hashlib.sha256(self.endpoint.encode()).hexdigest()

    @property
    def fields(self) -> dict[str, Any]:
        return {"endpoint": self.endpoint, "key": self.key, "digest": self.digest}


def read_subscription(endpoint: str, p256dh: str, auth: str) -> Browser:
    from cryptography.hazmat.primitives.asymmetric import ec  # Slow to load.

    if not is_allowed(endpoint):
        raise Refused("push_service", _("This site does not know your browser’s notification service."))
    try:
        point, secret = urlsafe_base64_decode(p256dh[:100]), urlsafe_base64_decode(auth[:100])
        ec.EllipticCurvePublicKey.from_encoded_point(ec.SECP256R1(), point)
    except ValueError:
        raise _bad_keys() from None
    if (len(point), len(secret)) != (POINT_BYTES, AUTH_BYTES):
        raise _bad_keys()
    return Browser(endpoint, {"p256dh": urlsafe_base64_encode(point), "auth": urlsafe_base64_encode(secret)})


def subscribe(person: Person, browser: Browser, device: str = "") -> Contact:
    """Makes it their first choice. Whoever had it before, on a shared phone, loses it and nothing else."""
    held = Subscription.objects.filter(digest=browser.digest).select_related("contact")
    for theirs in held.exclude(contact__person=person):
        if theirs.key != browser.key:  # Knowing an endpoint is not having the phone.
            raise _bad_keys()
        unsubscribe(theirs.contact.address)  # In its own transaction, so that one person is locked at a time.
    with transaction.atomic():
        current, known = lock_person(person.pk), held.first()
        if current is None or (known and known.contact.person_id != person.pk):
            raise Refused("stale", _("That page was out of date. Please try again."))
        contact = known.contact if known else _add_device(current)
        put_first(contact)
        Subscription.objects.update_or_create(contact=contact, defaults=browser.fields | {"device": device})
        regain_contact(contact)
    return contact


@transaction.atomic
def renew(address: str, browser: Browser) -> bool:
    """The browser has replaced its subscription. Says whether the contact is still there to take it."""
    contact = lock_contact(PUSH, address)
    if (
        contact is None
        or Subscription.objects.filter(digest=browser.digest).exclude(contact=contact).exists()
    ):
        return False
    Subscription.objects.filter(contact=contact).update(**browser.fields)
    regain_contact(contact)
    return True


@transaction.atomic
def unsubscribe(address: str) -> None:
    if contact := lock_contact(PUSH, address):
        remove_contact(contact)


def _add_device(person: Person) -> Contact:
    devices = person.contacts.filter(channel=PUSH)
    for dead in devices.filter(working=False):
        remove_contact(dead)
    if devices.count() >= MOST_DEVICES:
        words = _("You have notifications on %(most)s devices, which is the most. Remove one first.")
        raise Refused("too_many_devices", words % {"most": MOST_DEVICES})
    # Not made from the endpoint, which may change while the contact stays.
    return add_contact(person, PUSH, f"push:{secrets.token_hex(16)}", first=True)


def _bad_keys() -> Refused:
    return Refused("push_keys", _("Your browser sent keys that cannot be used. Please try again."))
