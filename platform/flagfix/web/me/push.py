"""Turns notifications on and off for the device in hand."""

import re

from django.http import HttpRequest, HttpResponse, QueryDict
from django.utils.translation import gettext as _
from django.views.decorators.csrf import csrf_exempt
from django.views.decorators.http import require_POST

from flagfix.core.dispatch import subscriptions
from flagfix.core.outbox.channels import names_set_up
from flagfix.core.outbox.push.channel import PUSH
from flagfix.core.outbox.push.models import Subscription
from flagfix.lib.errors import Refused
from flagfix.web.me.access import Me, volunteer_view
from flagfix.web.me.devices import address_here, contact_here, end_on_device, remember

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
        if earlier and not Subscription.objects.filter(contact=earlier, digest=browser.digest).exists():
            subscriptions.unsubscribe(earlier.address)  # A browser has only one subscription.
        contact = subscriptions.subscribe(me.volunteer.person, browser, _device_name(request))
    except Refused as refusal:
        return me.go(_back(request), str(refusal), is_bad=True)
    response = me.go(_back(request), _("Notifications are on, and offers will come to this device first."))
    remember(response, contact.address)
    return response


@volunteer_view("POST")
def turn_off(me: Me) -> HttpResponse:
    end_on_device(me.request)
    return me.go(_back(me.request), _("Notifications are off on this device."))


@csrf_exempt
@require_POST
def renew(request: HttpRequest) -> HttpResponse:
    """For the service worker, which has no page to take a token from. No other site can send its header."""
    address = address_here(request)
    if not address or request.headers.get("X-Requested-With") != "worker":
        return HttpResponse(status=403)
    try:
        is_renewed = subscriptions.renew(address, _browser_in(request.POST))
    except Refused as refusal:
        return HttpResponse(str(refusal), content_type="text/plain; charset=utf-8", status=400)
    response = HttpResponse(status=204 if is_renewed else 410)
    remember(response, address)
    return response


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
