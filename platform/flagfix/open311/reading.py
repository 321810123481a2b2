"""Our published problems as Open311 requests, and their history as updates."""

from datetime import timedelta
from typing import Any

from django.conf import settings
from django.db.models import Q, QuerySet
from django.utils import translation

from flagfix import clock
from flagfix.campaigns.models import Category
from flagfix.core.problems.models import OPEN, Event, Photo, Problem, Status
from flagfix.lib.errors import Refused
from flagfix.open311.keys import find_key
from flagfix.open311.wire import Call, Document, whole_number
from flagfix.transfer.listing import LONGEST_WINDOW
from flagfix.transfer.statuses import OPEN_OR_CLOSED, statuses_meant

LARGEST_PAGE = 1000
EXTENDED_STATUSES: dict[str, str] = {
    Status.FLAGGED: "open",
    Status.VERIFIED: "action_scheduled",
    Status.REFERRED: "internal_referral",
    Status.REOPENED: "open",
    Status.FIXED: "fixed",
    Status.REJECTED: "no_further_action",
    Status.DUPLICATE: "duplicate",
}
UPDATE_KINDS = (
    *(Event.Kind.VERIFIED, Event.Kind.REFERRED, Event.Kind.FIXED, Event.Kind.CONFIRMED, Event.Kind.REOPENED),
    *(Event.Kind.REJECTED, Event.Kind.DISPUTED, Event.Kind.DUPLICATE, Event.Kind.CITY_UPDATE),
)


def list_requests(call: Call) -> Document:
    if ids := call.listed("service_request_id"):
        if len(ids) > LARGEST_PAGE:
            raise Refused("invalid", f"Ask for at most {LARGEST_PAGE} ids at once.")
        chosen = Q(pk__in=list(filter(None, map(whole_number, ids))))
    else:
        updated = _between(call, "updated_at", "updated_after", "updated_before")
        created = _between(call, "created_at") if updated else _window(call)
        chosen = updated & created & _of_services(call) & _of_statuses(call)
    page = _page(call, _published().filter(chosen))
    return Document("service_requests", [_request(problem) for problem in page])


def one_request(call: Call, request_id: str) -> Document:
    return Document("service_requests", [_request(problem_with_id(_published(), request_id))])


def exchange_token(call: Call, token: str) -> Document:
    """Every service is realtime, so a request's token is its id."""
    problem = problem_with_id(_published(), token)
    return Document("service_requests", [{"service_request_id": str(problem.pk), "token": token}])


def list_updates(call: Call) -> Document:
    key = find_key(call.text("api_key"))
    is_extended = call.text("extensions").lower() == "true" or bool(key and key.extended_statuses)
    events = Event.objects.filter(_window(call), kind__in=UPDATE_KINDS, problem__published=True)
    page = _page(call, events.prefetch_related("problem__photos"))
    return Document("service_request_updates", [_update(event, is_extended) for event in page])


def problem_with_id(problems: QuerySet[Problem], request_id: str) -> Problem:
    problem = problems.filter(pk=whole_number(request_id) or 0).first()
    if problem is None:
        raise Refused("not_found", "There is no such service request.")
    return problem


def photo_url(photos: list[Photo]) -> str:
    return settings.SITE_URL + photos[0].get_absolute_url() if photos else ""


def _published() -> QuerySet[Problem]:
    return Problem.objects.filter(published=True).prefetch_related("category__questions", "photos")


def _between(call: Call, field: str, first: str = "start_date", last: str = "end_date") -> Q:
    start, end = call.moment(first), call.moment(last)
    if start and end and end < start:
        raise Refused("invalid", f"{last} is before {first}.")
    # Times go out in whole seconds, so the end includes all of its second.
    bounds = {f"{field}__gte": start, f"{field}__lt": end and end + timedelta(seconds=1)}
    return Q(**{lookup: moment for lookup, moment in bounds.items() if moment})


def _window(call: Call) -> Q:
    if call.moment("start_date"):
        return _between(call, "created_at")
    start = (call.moment("end_date") or clock.now()) - LONGEST_WINDOW
    return _between(call, "created_at") & Q(created_at__gte=start)


def _of_services(call: Call) -> Q:
    if not (codes := set(call.listed("service_code"))):
        return Q()
    known = dict(Category.objects.values_list("slug", "pk"))
    if not codes <= known.keys():
        raise Refused("not_found", f"There is no such service_code. Choose from: {', '.join(known)}.")
    return Q(category__in=[known[code] for code in codes])


def _of_statuses(call: Call) -> Q:
    words = [word.lower() for word in call.listed("status")]
    if not set(words) <= OPEN_OR_CLOSED.keys():
        raise Refused("invalid", "status must be open, closed, or both with a comma between.")
    return Q(status__in=statuses_meant(words)) if words else Q()


def _page(call: Call, rows: QuerySet[Any]) -> QuerySet[Any]:
    size = min(call.positive("page_size", "max_requests", "limit", default=LARGEST_PAGE), LARGEST_PAGE)
    first = (call.positive("page", default=1) - 1) * size
    return rows.order_by("-created_at", "-id")[first : first + size]


def _request(problem: Problem) -> dict[str, Any]:
    return {
        "service_request_id": str(problem.pk),
        "status": "open" if problem.is_open else "closed",
        "status_notes": _status_note(problem),
        "service_name": problem.category.local_name,
        "service_code": problem.category.slug,
        "description": problem.public_words,
        "agency_responsible": None,
        "service_notice": None,
        "requested_datetime": problem.created_at,
        "updated_datetime": problem.closed_at or problem.updated_at,
        "expected_datetime": None,
        "address": problem.public_address,
        "address_id": None,
        "zipcode": None,
        "lat": problem.lat,
        "long": problem.lon,
        "media_url": photo_url(problem.public_photos),
    }


def _status_note(problem: Problem) -> str:
    """In English, since a client reads it to tell a rejection from a fix."""
    with translation.override(None):
        return problem.get_status_display()


def _update(event: Event, is_extended: bool) -> dict[str, Any]:
    basic = "open" if event.status in OPEN else "closed"
    after = [photo for photo in event.problem.public_photos if photo.stage == Photo.Stage.AFTER]
    return {
        "update_id": str(event.pk),
        "service_request_id": str(event.problem_id),
        "status": EXTENDED_STATUSES[event.status] if is_extended else basic,
        "external_status_code": event.status,
        "updated_datetime": event.created_at,
        "description": event.get_kind_display(),  # Its note is never public.
        "media_url": photo_url(after[-1:]) if event.kind == Event.Kind.FIXED else None,
    }
