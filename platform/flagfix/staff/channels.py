"""How each channel stands, and a button that tries the mail server."""

from datetime import timedelta
from typing import Any

from django import forms
from django.conf import settings
from django.contrib import admin, messages
from django.core.exceptions import PermissionDenied
from django.db.models import Count
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from flagfix import clock
from flagfix.core.outbox import availability
from flagfix.core.outbox.channels import EMAIL, Channel, GoneForGood, NotAccepted, Parcel, TryLater, channels
from flagfix.core.outbox.models import UNSENT, Notice, State
from flagfix.core.outbox.parcels import word
from flagfix.core.outbox.topics import Wording
from flagfix.core.people.models import Contact
from flagfix.lib.errors import Refused
from flagfix.lib.limits.counting import count
from flagfix.lib.logs import redact
from flagfix.staff.access import is_staff, volunteers_of

TESTS_AN_HOUR = 10
RECENT = timedelta(hours=24)


class TestForm(forms.Form):
    to = forms.EmailField(max_length=254, widget=forms.EmailInput({"class": "ff-input ff-grow"}))


def page(request: HttpRequest) -> HttpResponse:
    user: Any = request.user
    if not is_staff(user):
        raise PermissionDenied
    form = TestForm(request.POST or None, initial={"to": user.email})
    if form.is_valid():
        try:
            count(f"test emails by:{user.pk}", TESTS_AN_HOUR, timedelta(hours=1))
            messages.success(request, _send_test(form.cleaned_data["to"]))
        except Refused as refusal:
            messages.error(request, str(refusal))
        return redirect(request.path)
    theirs = Contact.objects.filter(Contact.USABLE, person__in=volunteers_of(user).values("pk")).order_by()
    users = dict(theirs.values_list("channel").annotate(Count("person", distinct=True)))
    rows = [_standing(channel) | {"volunteers": users.get(name, 0)} for name, channel in channels().items()]
    context = {"title": "Channels", "rows": rows, "form": form, "sender": settings.DEFAULT_FROM_EMAIL}
    return render(request, "staff/channels.html", admin.site.each_context(request) | context)


def _send_test(to: str) -> str:
    """At once and not through the outbox, so that the page can give the mail server's own answer."""
    email = channels()[EMAIL]
    if not email.is_set_up():
        raise Refused("no_server", "Nothing was sent, because the site has no mail server. Set EMAIL_URL.")
    try:
        with email.connect() as connection:
            connection.send(Parcel(to, word(email, Wording("staff.test"), None)))
    except (TryLater, GoneForGood, NotAccepted) as failure:
        raise Refused("not_sent", f"The test was not sent. {failure}") from failure
    return f"The mail server has taken a test for {to}. Check that it arrives, and not among the spam."


def _standing(channel: Channel) -> dict[str, Any]:
    notices = Notice.objects.filter(channel=channel.name)
    waiting = notices.filter(state__in=UNSENT)
    failed = notices.filter(state=State.FAILED, created_at__gt=clock.now() - RECENT)
    last_error = waiting.exclude(error="").last() or failed.last()
    return {
        "label": channel.label,
        "is_set_up": channel.is_set_up(),
        "waiting": waiting.count(),
        "failed": failed.count(),
        "error": redact(last_error.error) if last_error else "",
        "cap": channel.daily_cap() if channel.is_set_up() else None,
        "spent": availability.spent_today(channel),
    }
