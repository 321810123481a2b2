"""One problem's page."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.utils.translation import gettext as _
from django.views.decorators.http import require_http_methods

from flagfix.core.problems.models import Event, Photo, Problem, Status
from flagfix.lib.errors import Refused
from flagfix.lib.limits.addresses import client_address
from flagfix.lib.limits.counting import count
from flagfix.web.fields import MeTooForm
from flagfix.web.followers import follow, follower_key
from flagfix.web.pages import READ_OR_POST, show
from flagfix.web.search import public_problems
from flagfix.web.visitors import browser_of

SEARCH_EVENTS = (Event.Kind.WAITING, Event.Kind.ACCEPTED, Event.Kind.GIVEN_BACK, Event.Kind.ESCALATED)
# A kind that is not listed stays private.
PUBLIC_EVENTS = (
    *SEARCH_EVENTS,
    Event.Kind.ANSWERED,
    Event.Kind.VERIFIED,
    Event.Kind.REJECTED,
    Event.Kind.DISPUTED,
    Event.Kind.REFERRED,
    Event.Kind.SENT,
    Event.Kind.FIXED,
    Event.Kind.CONFIRMED,
    Event.Kind.REOPENED,
    Event.Kind.DUPLICATE,
    Event.Kind.RECATEGORISED,
    Event.Kind.CITY_UPDATE,
)
MOST_STEPS = 50
ME_TOOS_AN_HOUR = 30


@dataclass(frozen=True)
class Step:
    """All that the public learns of an event: never who, and never the note."""

    label: str
    at: datetime | None


@require_http_methods(READ_OR_POST)
def story(request: HttpRequest, problem_id: int) -> HttpResponse:
    problems = public_problems().select_related("category", "campaign").defer("campaign__area")
    problem = get_object_or_404(problems.prefetch_related("photos"), pk=problem_id)
    follower = problem.followers.filter(key=follower_key(browser_of(request), problem)).first()
    form = MeTooForm(request.POST if request.method == "POST" else None, is_counted=follower is not None)
    if form.is_valid():
        try:
            return _say_me_too(request, problem, form.cleaned_data["email"])
        except Refused as refusal:
            form.add_error(None, str(refusal))
    stages = [
        (stage.label, [photo for photo in problem.public_photos if photo.stage == stage])
        for stage in Photo.Stage
    ]
    context = {
        "problem": problem,
        "stages": [(label, photos) for label, photos in stages if photos],
        "steps": _steps(problem),
        "waiting": problem.tasks.exclude(waiting_since=None).first() if problem.is_open else None,
        "seen_too": problem.followers.filter(is_reporter=False).count(),
        "follower": follower,
        "form": form,
    }
    return show(request, "story", context)


def thank_follower(request: HttpRequest, email: str) -> None:
    messages.success(request, _("Thank you. It helps to know that you have seen it."))
    if email:
        messages.info(request, _("To get its news, open the link that we have emailed you."))


def _say_me_too(request: HttpRequest, problem: Problem, email: str) -> HttpResponse:
    count(f"me too:{client_address(request)}", ME_TOOS_AN_HOUR, timedelta(hours=1))
    follow(problem, browser_of(request), email=email)
    thank_follower(request, email)
    return redirect(problem)


def _steps(problem: Problem) -> list[Step]:
    # The search for somebody to check a fix would read as if the fix were still awaited.
    told = problem.events.filter(kind__in=PUBLIC_EVENTS).exclude(status=Status.FIXED, kind__in=SEARCH_EVENTS)
    events = list(told.order_by("-id")[:MOST_STEPS])[::-1]
    steps = [Step(str(Event.Kind.FLAGGED.label), problem.created_at)]
    steps += [Step(event.get_kind_display(), event.created_at) for event in events]
    if problem.status != (events[-1].status if events else Status.FLAGGED):
        # An imported problem has a status and no history.
        steps.append(Step(problem.get_status_display(), problem.closed_at))
    return steps
