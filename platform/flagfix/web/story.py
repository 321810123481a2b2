"""One problem's page."""

from dataclasses import dataclass
from datetime import datetime

from django.db.models import Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.views.decorators.http import require_safe

from flagfix.problems.models import Event, Photo, Problem, Status
from flagfix.web.pages import show
from flagfix.web.search import public_problems

# A kind that is not listed stays private.
PUBLIC_EVENTS = (
    Event.Kind.WAITING,
    Event.Kind.ACCEPTED,
    Event.Kind.ANSWERED,
    Event.Kind.GIVEN_BACK,
    Event.Kind.VERIFIED,
    Event.Kind.REJECTED,
    Event.Kind.DISPUTED,
    Event.Kind.REFERRED,
    Event.Kind.FIXED,
    Event.Kind.CONFIRMED,
    Event.Kind.REOPENED,
    Event.Kind.DUPLICATE,
    Event.Kind.ESCALATED,
    Event.Kind.RECATEGORISED,
    Event.Kind.CITY_UPDATE,
)
MOST_STEPS = 50


@dataclass(frozen=True)
class Step:
    """All that the public learns of an event: never who, and never the note."""

    label: str
    at: datetime | None


@require_safe
def story(request: HttpRequest, problem_id: int) -> HttpResponse:
    problems = public_problems().select_related("category", "campaign").defer("campaign__area")
    problem = get_object_or_404(problems.prefetch_related("photos"), pk=problem_id)
    stages = [
        (stage.label, [photo for photo in problem.public_photos if photo.stage == stage])
        for stage in Photo.Stage
    ]
    context = {
        "problem": problem,
        "stages": [(label, photos) for label, photos in stages if photos],
        "steps": _steps(problem),
        "seen_too": problem.followers.filter(~Q(is_reporter=True)).count(),
    }
    return show(request, "story", context)


def _steps(problem: Problem) -> list[Step]:
    events = list(problem.events.filter(kind__in=PUBLIC_EVENTS).order_by("-id")[:MOST_STEPS])[::-1]
    steps = [Step(str(Event.Kind.FLAGGED.label), problem.created_at)]
    steps += [Step(event.get_kind_display(), event.created_at) for event in events]
    if problem.status != (events[-1].status if events else Status.FLAGGED):
        # An imported problem has a status and no history.
        steps.append(Step(problem.get_status_display(), problem.closed_at))
    return steps
