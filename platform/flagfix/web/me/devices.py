"""A cookie says which push contact the device in hand is. Like the subscription, it outlasts a sign-in."""

from datetime import timedelta

from django.conf import settings
from django.http import HttpRequest, HttpResponse

from flagfix.core.dispatch import subscriptions
from flagfix.core.outbox.push.channel import PUSH
from flagfix.core.people.models import Contact, Person

COOKIE, COOKIE_PATH = "flagfix_push", "/me/"
COOKIE_LASTS = timedelta(days=400)  # The most that browsers allow.


def end_on_device(request: HttpRequest, unless_of: Person | None = None) -> None:
    """For when somebody signs out, or somebody else signs in: a notification opens its offer for anybody."""
    contact = contact_here(request)
    if contact and not (unless_of and contact.person_id == unless_of.pk):
        subscriptions.unsubscribe(contact.address)


def contact_here(request: HttpRequest) -> Contact | None:
    address = address_here(request)
    return Contact.objects.filter(channel=PUSH, address=address).first() if address else None


def address_here(request: HttpRequest) -> str:
    return request.get_signed_cookie(COOKIE, default="") or ""


def remember(response: HttpResponse, address: str) -> None:
    is_secure = settings.SITE_URL.startswith("https://")
    response.set_signed_cookie(
        COOKIE,
        address,
        max_age=COOKIE_LASTS,
        path=COOKIE_PATH,
        secure=is_secure,
        httponly=True,
        samesite="Lax",
    )
