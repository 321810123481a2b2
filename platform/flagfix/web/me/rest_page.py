"""Where a volunteer chooses a rest and reads their weekly list, signed in or by a link.

Mail scanners open links, so only a POST changes anything.
"""

from django.contrib import messages
from django.db.models import prefetch_related_objects
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.utils import translation
from django.utils.translation import gettext_lazy as _
from django.views.decorators.cache import never_cache
from django.views.decorators.csrf import csrf_exempt
from django.views.decorators.http import require_http_methods

from flagfix import clock
from flagfix.core.dispatch import resting, weekly_list
from flagfix.core.dispatch.links import offer_path
from flagfix.core.dispatch.rest_topics import opens_page_of, rest_path
from flagfix.core.people.models import Rest, Volunteer
from flagfix.lib import tokens
from flagfix.lib.errors import Refused
from flagfix.web.me.access import Me, volunteer_view, volunteer_with
from flagfix.web.me.actions import TASKS, YOURS, pick_near
from flagfix.web.pages import READ_OR_POST, show

SAVED = _("Your settings are saved.")


@volunteer_view("POST")
def choose(me: Me) -> HttpResponse:
    try:
        _choose(me.request, me.volunteer)
    except Refused as refusal:
        return me.go(TASKS, str(refusal), is_bad=True)
    return me.go(TASKS, str(SAVED))


@never_cache
@csrf_exempt  # The link is the secret.
@require_http_methods(READ_OR_POST)
def by_link(request: HttpRequest, day: int, token: str) -> HttpResponse:
    volunteer = volunteer_with(pk=tokens.id_in(token))
    if volunteer is None or not opens_page_of(volunteer, day, token):
        return show(request, "me/stale", status=404)
    with translation.override(volunteer.person.language):
        response = _act(request, volunteer, day) if request.method == "POST" else _show(request, volunteer)
    response["Content-Language"] = volunteer.person.language
    return response


def _show(request: HttpRequest, volunteer: Volunteer) -> HttpResponse:
    tasks = weekly_list.tasks_for(volunteer) if volunteer.rest == Rest.WEEKLY else []
    prefetch_related_objects(tasks, "problem__photos", "problem__category__questions")
    return show(request, "me/rest_page", {"volunteer": volunteer, "tasks": tasks})


def _act(request: HttpRequest, volunteer: Volunteer, day: int) -> HttpResponse:
    if volunteer.rest == Rest.UNDECIDED:
        # An old link ends with the answer, so a new one shows them what they chose.
        day = clock.now().toordinal()
    path = rest_path(volunteer, day)
    try:
        if "task" in request.POST:
            path = offer_path(pick_near(request, volunteer, volunteer, volunteer.radius_km))
            messages.success(request, str(YOURS))
        else:
            _choose(request, volunteer)
            messages.success(request, str(SAVED))
    except Refused as refusal:
        messages.error(request, str(refusal))
    return HttpResponseRedirect(path)


def _choose(request: HttpRequest, volunteer: Volunteer) -> None:
    if "answer" in request.POST:
        resting.answer(volunteer, request.POST["answer"])
    elif request.POST.get("choice") == "stop_list":
        weekly_list.stop(volunteer)
    else:
        resting.choose(volunteer, request.POST.get("choice", ""))
