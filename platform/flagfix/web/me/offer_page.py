"""One offer's own page, which a link in an email, a text or a push opens with no sign-in.

Its forms go to the same views as those of a volunteer's pages, held to that one offer. Mail scanners open
links, so only a POST changes anything.
"""

from collections.abc import Callable
from dataclasses import dataclass
from inspect import unwrap
from typing import Any

from django.contrib import messages
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.urls import path
from django.utils import translation
from django.views.decorators.cache import never_cache
from django.views.decorators.csrf import csrf_exempt
from django.views.decorators.http import require_http_methods

from flagfix.core.dispatch import direct
from flagfix.core.dispatch.close_by import SHORT_WALK_KM
from flagfix.core.dispatch.kinds import kind_of
from flagfix.core.dispatch.links import offer_behind, offer_path
from flagfix.core.dispatch.models import Offer, Task
from flagfix.core.dispatch.notices import contact_of
from flagfix.core.dispatch.responses import wrong_state
from flagfix.core.outbox.notices import answering
from flagfix.lib.errors import Refused
from flagfix.web.me import actions, replies
from flagfix.web.me.access import Me, View, volunteer_with
from flagfix.web.me.sessions import SessionStore
from flagfix.web.me.work import while_there
from flagfix.web.pages import READ_OR_POST, show
from flagfix.work.rounds.kinds import Route
from flagfix.work.surveys.kinds import Asking

RAN_OUT = (Offer.State.SILENT, Offer.State.NO_SHOW)


@dataclass
class ByLink(Me):
    """A volunteer who is not signed in, and may act on one offer."""

    offer: Offer

    def offers(self) -> QuerySet[Offer]:
        return self.offer.siblings().filter(volunteer=self.volunteer)

    def show(self, name: str, **context: Any) -> HttpResponse:
        here = offer_path(self.offer)
        paths = {"frame": "web/me/by_link.html", "home": here, "offers_at": here}
        return show(self.request, f"me/{name}", paths | context)

    def go(self, path: str, words: str = "", *, is_bad: bool = False, see: str | None = None) -> HttpResponse:
        """The link opens no other page, so every way leads back to its own."""
        if words:
            messages.add_message(self.request, messages.ERROR if is_bad else messages.SUCCESS, words)
        return HttpResponseRedirect(offer_path(self.offer))


def show_offer(me: ByLink) -> HttpResponse:
    offer, task = me.offer, me.offer.task
    if task.kind == Task.Kind.VISIT:
        return me.show("offer_page", offer=offer, route=Route(kind_of(task).load_group(offer)))
    if task.kind == Task.Kind.ANSWER:
        return me.show("offer_page", offer=offer, asking=Asking(kind_of(task).load_group(offer)))
    # What followed from this one: a fix for somebody who has just verified it, or the task taken late.
    later = me.volunteer.offers.filter(task__problem=task.problem_id, pk__gt=offer.pk, state__in=Offer.LIVE)
    sequel = later.first()
    return me.show(
        "offer_page",
        offer=offer,
        task=task,
        sequel=sequel,
        sequel_path=sequel and offer_path(sequel),
        can_take=offer.state in RAN_OUT and not sequel and direct.has_room_for(task, me.volunteer),
        **while_there(offer),
    )


def take_late(me: ByLink) -> HttpResponse:
    """Their time ran out, but nobody else has taken it."""
    if me.offer.state not in RAN_OUT:
        return me.go("")
    try:
        me.offer = direct.pick(me.offer.task_id, me.volunteer)
    except Refused as refusal:
        taken = me.volunteer.offers.filter(task=me.offer.task_id, state=Offer.State.ACCEPTED).first()
        if taken is None:
            return me.go("", str(refusal), is_bad=True)
        me.offer = taken  # By their first tap.
    return me.go("", str(actions.YOURS))


def take_close_by(me: ByLink) -> HttpResponse:
    """Leads on to the page of the task that they take."""
    try:
        if me.offer.state not in Offer.HOLDING_A_SLOT:
            raise wrong_state(me.offer)
        me.offer = actions.pick_near(me.request, me.volunteer, me.offer.task, SHORT_WALK_KM)
    except Refused as refusal:
        return me.go("", str(refusal), is_bad=True)
    return me.go("", str(actions.YOURS))


def _by_link(view: View, methods: list[str]) -> Callable[..., HttpResponse]:
    """`view` may be one of the signed-in pages', whose own guard the link replaces."""

    @never_cache
    @csrf_exempt  # The link is the secret.
    @require_http_methods(methods)
    def guarded(request: HttpRequest, token: str, **arguments: Any) -> HttpResponse:
        offer = offer_behind(token)
        volunteer = volunteer_with(pk=offer.volunteer_id or 0) if offer else None
        if offer is None or volunteer is None:
            return show(request, "me/stale", status=404)
        me = ByLink(request, SessionStore(), volunteer.person, volunteer, offer)
        with translation.override(me.person.language), answering(contact_of(offer)):
            response = unwrap(view)(me, **arguments)
        response["Content-Language"] = me.person.language
        return response

    return guarded


urlpatterns = [
    path("", _by_link(show_offer, ["GET", "HEAD"])),
    path("take/", _by_link(take_late, ["POST"])),
    path("also/", _by_link(take_close_by, ["POST"])),
    path("photo/", _by_link(replies.add_photo, ["POST"])),
    path("<int:offer_id>/", _by_link(actions.respond, ["POST"])),
    path("<int:offer_id>/fix/", _by_link(replies.report_fix, READ_OR_POST)),
    path("<int:offer_id>/answer/", _by_link(replies.answer_question, READ_OR_POST)),
]
