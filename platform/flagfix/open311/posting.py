"""What holders of a key send to our server."""

import hashlib
import math
from datetime import timedelta

from django.db import transaction

from flagfix import clock
from flagfix.campaigns.models import Category
from flagfix.core.problems.history import lock_problem
from flagfix.core.problems.models import MOST_PHOTOS, Photo, Problem, Status
from flagfix.core.problems.photos import clean_photo, loose_photos
from flagfix.geo import coordinates
from flagfix.lib.errors import Refused
from flagfix.lib.files.photos import ProcessedPhoto
from flagfix.lib.limits.counting import count
from flagfix.open311.keys import find_key
from flagfix.open311.media import queue_photos
from flagfix.open311.models import Key, Update
from flagfix.open311.news import take_news
from flagfix.open311.reading import problem_with_id
from flagfix.open311.services import DESCRIPTIONS, service_with_code
from flagfix.open311.wire import Call, Document
from flagfix.transfer.georeport import IDEMPOTENCY_KEY
from flagfix.work.repairs.flagging import clean_description, flag_problem

SOURCE = "open311"
#: What each of FixMyStreet's statuses makes of a problem. None leaves it as it is.
MEANINGS: dict[str, Status | None] = {
    **dict.fromkeys(["open", "reopen"], Status.REOPENED),
    **dict.fromkeys(["closed", "fixed"], Status.FIXED),
    **dict.fromkeys(
        ["duplicate", "not_councils_responsibility", "no_further_action", "cancelled"], Status.REJECTED
    ),
    **dict.fromkeys(["in_progress", "planned", "action_scheduled", "investigating"], None),
    **dict.fromkeys(["internal_referral", "for_triage", "unchanged"], None),
}


def create_request(call: Call) -> Document:
    _admit(call)
    category, (lat, lon) = service_with_code(call.required("service_code")), _place(call)
    codes = [question.code for question in category.questions.all()]
    source_id = _repeat_mark(call, category, lat, lon)
    with loose_photos(_uploads(call)) as photos, transaction.atomic():
        is_repeat = source_id and Problem.objects.filter(source=SOURCE, source_id=source_id).exists()
        problem = flag_problem(
            category,
            lat,
            lon,
            description=call.text("description"),
            photos=photos,
            answers={code: call.text(f"attribute[{code}]", f"attribute[{code}][]") for code in codes},
            address=call.text("address_string"),
            source=SOURCE,
            source_id=source_id,
        )
        urls = [] if is_repeat else call.every("media_url")[: MOST_PHOTOS - len(photos)]
        all_queued = queue_photos(problem, urls)
    notices = {
        DESCRIPTIONS[category.handling]: True,
        "It is listed once staff have approved it.": not problem.published,
        "A media_url was left out, since staff have not allowed its host.": not all_queued,
    }
    notice = " ".join(text for text, applies in notices.items() if applies)
    receipt = {"service_request_id": str(problem.pk), "service_notice": notice, "account_id": None}
    return Document("service_requests", [receipt], 201)


def create_update(call: Call) -> Document:
    key = _admit(call)
    if not key.speaks_for_city:
        raise Refused("forbidden", "This api_key may post requests, but staff have not let it post updates.")
    theirs = Problem.objects.filter(campaign=key.campaign_id) if key.campaign_id else Problem.objects.all()
    problem = problem_with_id(theirs, call.required("service_request_id"))
    update_id, status = call.required("update_id"), call.required("status").lower().replace(" ", "_")
    if len(update_id) > 200:
        raise Refused("invalid", "update_id may have up to 200 characters.")
    if status not in MEANINGS:
        raise Refused("invalid", f"status must be one of: {', '.join(MEANINGS).upper()}.")
    call.required("updated_datetime")
    with transaction.atomic():
        problem = lock_problem(problem.pk)
        update = problem.open311_updates.filter(key=key, update_id=update_id).first()
        update = update or _apply(call, Update(key=key, update_id=update_id, problem=problem), status)
    return Document("service_request_updates", [{"update_id": str(update.event_id)}], 201)


def _apply(call: Call, update: Update, status: str) -> Update:
    """An update that is older than what we know is noted, and leaves the status alone."""
    problem, now = update.problem, clock.now()
    # A clock that runs fast must not make every later update look old.
    update.happened_at = min(call.moment("updated_datetime") or now, now)
    known = problem.open311_updates.order_by("happened_at", "pk").last()
    # When the city closed it, closed_at is only when we heard.
    closed_here = not known or not problem.events.filter(pk=known.event_id or 0, kind=problem.status).exists()
    moments = [known and known.happened_at, closed_here and problem.closed_at]
    is_late = any(moment and update.happened_at < moment.replace(microsecond=0) for moment in moments)
    note = clean_description(call.text("description"))
    meaning = None if is_late else MEANINGS[status]
    update.event_id = take_news(problem, meaning, note, quietly=is_late).pk
    update.save()
    stage = Photo.Stage.AFTER if meaning == Status.FIXED else Photo.Stage.BEFORE
    queue_photos(problem, call.every("media_url"), stage)
    return update


def _admit(call: Call) -> Key:
    key = find_key(call.text("api_key") or call.request.headers.get("X-API-Key", ""))
    if key is None:
        raise Refused("forbidden", "api_key is missing, wrong or revoked. Send it in a form, not in JSON.")
    count(f"open311:{key.pk}", key.posts_per_hour, timedelta(hours=1))
    return key


def _place(call: Call) -> tuple[float, float]:
    if not call.every("lat", "long"):
        if place := coordinates.parse(call.text("address_string")):
            return place
        raise Refused("missing", "lat and long are required: this server cannot look an address up.")
    return _degrees(call, "lat"), _degrees(call, "long")


def _degrees(call: Call, name: str) -> float:
    try:
        number = float(call.required(name))
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise Refused("invalid", f"{name} must be a number of degrees, such as 50.9364.")
    return number


def _uploads(call: Call) -> list[ProcessedPhoto]:
    """Clients name their files `media`, `photo1` and more besides, so any name will do."""
    files = [file for _name, named in call.request.FILES.lists() for file in named if file.size]
    if len(files) > MOST_PHOTOS:
        raise Refused("too_many_photos", f"A request can have up to {MOST_PHOTOS} photos.")
    return [clean_photo(file) for file in files]


def _repeat_mark(call: Call, category: Category, lat: float, lon: float) -> str:
    """Holds the place and not the api_key, which may be replaced between two tries."""
    key = call.request.headers.get(IDEMPOTENCY_KEY, "").strip()
    return key and hashlib.sha256(repr((key, category.pk, lat, lon)).encode()).hexdigest()
