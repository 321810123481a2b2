"""Turns notifications on and off for the device in hand.

A cookie says which contact this device is. It outlasts a sign-in, as the subscription does.
"""

import re
from datetime import timedelta

from django.conf import settings
from django.http import HttpRequest, HttpResponse, QueryDict
from django.utils.translation import gettext as _
from django.views.decorators.csrf import csrf_exempt
from django.views.decorators.http import require_POST

from flagfix.core.dispatch import subscriptions
from flagfix.core.outbox.channels import names_set_up
from flagfix.core.outbox.push.channel import PUSH
from flagfix.core.people.models import Contact, Person
from flagfix.lib.errors import Refused
from flagfix.web.me.access import COOKIE_PATH, Me, volunteer_view

COOKIE = "flagfix_push"
COOKIE_LASTS = timedelta(days=400)  # The most that browsers allow.
# What a User-Agent holds, and its name. Each browser also claims to be those that come after it.
BROWSERS = {
    "Edg": "Edge",
    "Samsung": "Samsung Internet",
    "Firefox": "Firefox",
    "Chrome": "Chrome",
    "Safari": "Safari",
}
SYSTEMS = {
    "iPhone": "iPhone",
    "iPad": "iPad",
    "Android": "Android",
    "Windows": "Windows",
    "Mac": "Mac",
    "Linux": "Linux",
}


@volunteer_view("POST")
def turn_on(me: Me) -> HttpResponse:
    request = me.request
    try:
        if PUSH not in names_set_up():
            raise Refused("no_push", _("This site does not send notifications."))
        browser = _browser_in(request.POST)
        earlier = contact_here(request)
        if earlier and earlier.subscription.digest != browser.digest:
            subscriptions.unsubscribe(earlier.address)  # A browser has only one subscription.
        contact = subscriptions.subscribe(me.volunteer.person, browser, _device_name(request))
    except Refused as refusal:
        return me.go(_back(request), str(refusal), is_bad=True)
    response = me.go(_back(request), _("Notifications are on, and offers will come to this device first."))
    _remember(response, contact.address)
    return response


@volunteer_view("POST")
def turn_off(me: Me) -> HttpResponse:
    end_on_device(me.request)
    return me.go(_back(me.request), _("Notifications are off on this device."))


@csrf_exempt
@require_POST
def renew(request: HttpRequest) -> HttpResponse:
    """For the service worker, which has no page to take a token from. No other site can send its header."""
    address = _address_here(request)
    if not address or request.headers.get("X-Requested-With") != "worker":
        return HttpResponse(status=403)
    try:
        is_renewed = subscriptions.renew(address, _browser_in(request.POST))
    except Refused as refusal:
        return HttpResponse(str(refusal), content_type="text/plain; charset=utf-8", status=400)
    response = HttpResponse(status=204 if is_renewed else 410)
    _remember(response, address)
    return response


def end_on_device(request: HttpRequest, unless_of: Person | None = None) -> None:
    """For when somebody signs out, or somebody else signs in: a notification opens its offer for anybody."""
    contact = contact_here(request)
    if contact and not (unless_of and contact.person_id == unless_of.pk):
        subscriptions.unsubscribe(contact.address)


def contact_here(request: HttpRequest) -> Contact | None:
    address = _address_here(request)
    return Contact.objects.filter(channel=PUSH, address=address).first() if address else None


def _address_here(request: HttpRequest) -> str:
    return request.get_signed_cookie(COOKIE, default="") or ""


def _remember(response: HttpResponse, address: str) -> None:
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


def _browser_in(form: QueryDict) -> subscriptions.Browser:
    return subscriptions.read_subscription(*(form.get(name, "") for name in ("endpoint", "p256dh", "auth")))


def _back(request: HttpRequest) -> str:
    """The page that showed the panel."""
    path = request.POST.get("back", "")
    return path if re.fullmatch(r"/me/[a-z]{1,20}/", path) else "/me/"


def _device_name(request: HttpRequest) -> str:
    agent = request.headers.get("User-Agent", "")
    names = (next((each[sign] for sign in each if sign in agent), "") for each in (BROWSERS, SYSTEMS))
    return ", ".join(filter(None, names))
