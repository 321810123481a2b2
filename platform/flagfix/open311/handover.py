"""Hands referred problems to the city, never twice.

A case is stored as "sent, with no receipt" before its request leaves. If the receipt is lost or the
worker dies, it stays so, and from there it is only looked for: see `_recover`.
"""

import re
import uuid
from datetime import datetime, timedelta
from typing import Any
from urllib.parse import quote

from django.db import transaction
from django.db.models import F, Q, QuerySet

from flagfix import clock
from flagfix.celery import for_each, wake
from flagfix.core.problems.history import lock_problem, record, update_problem
from flagfix.core.problems.models import IMPORTED, Attention, Event, Problem, Status
from flagfix.core.problems.notices import tell_reporter
from flagfix.lib.errors import Refused
from flagfix.lib.files.columns import fold
from flagfix.open311.alerts import STUCK
from flagfix.open311.failures import report_failure
from flagfix.open311.models import Case, Endpoint, pairs
from flagfix.open311.reading import photo_url
from flagfix.open311.wire import degrees
from flagfix.transfer.downloads import DownloadError, NotSent
from flagfix.transfer.georeport import Record, Server
from flagfix.transfer.listing import Listing
from flagfix.work.repairs.referrals import note_sent

State = Case.State

LONGEST_DESCRIPTION = 4000  # The standard's limit.
FIRST_WAIT = timedelta(minutes=2)  # Longer than a request can take.
LONGEST_WAIT = timedelta(hours=6)
GIVES_UP_LOOKING = timedelta(days=14)
CLOCKS_DIFFER = timedelta(days=1)  # Some servers read our UTC as their local time.


def open_cases() -> None:
    """A case for each referral that has none. One that came from the city is not given back to it."""
    at_the_city = Q(case__state=State.OPEN)
    for endpoint in Endpoint.objects.filter(hands_over=True):
        its_own = Q(source=(IMPORTED + endpoint.server().name)[:100])
        at_the_city |= its_own & Q(campaign=endpoint.campaign_id)
        referred = Problem.objects.filter(
            ~its_own, campaign=endpoint.campaign_id, attention=Attention.REFERRED, published=True, case=None
        )
        cases = [Case(problem_id=pk, endpoint=endpoint) for pk in referred.values_list("pk", flat=True)[:500]]
        Case.objects.bulk_create(cases, ignore_conflicts=True)
    due = Problem.objects.filter(at_the_city, referral_due=True).values_list("pk", flat=True)
    for_each(due[:500], lambda pk: note_sent(lock_problem(pk), by_us=False))


def advance_next_case() -> bool:
    """False when none is due."""
    due = Case.objects.filter(due_at__lte=clock.now(), endpoint__hands_over=True)
    case = due.select_related("endpoint").order_by("due_at").first()
    if case is None:
        return False
    if _unchanged(case).update(attempts=F("attempts") + 1):
        case.attempts += 1
        _take_step(case)
        _unchanged(case).exclude(due_at=None).update(due_at=_next_try(case))
    return True


@transaction.atomic
def send_again(case: Case) -> None:
    """Staff's decision, once they have mended what was refused or know that the city does not have it."""
    problem = lock_problem(case.problem_id)
    case.refresh_from_db()
    endpoint = Endpoint.objects.filter(campaign=problem.campaign_id, hands_over=True).first()
    in_flight = case.state == State.UNSURE and case.sent_at and clock.now() - case.sent_at < FIRST_WAIT
    if endpoint is None or problem.status != Status.REFERRED:
        raise Refused("stale", f"Problem #{problem.pk} is not referred, or its campaign hands nothing over.")
    has_it = case.state == State.OPEN or (case.state == State.TOKEN and problem.attention != STUCK)
    if in_flight or (has_it and case.endpoint == endpoint):
        raise Refused("stale", f"The city has problem #{problem.pk}, or it is on its way.")
    key = case.key if case.state in (State.WAITING, State.UNSURE) else uuid.uuid4()
    blank = dict.fromkeys(["request_id", "token", "note", "error"], "")
    Case.objects.filter(pk=case.pk).update(
        state=State.WAITING, endpoint=endpoint, key=key, pulled=False, attempts=0, due_at=clock.now(), **blank
    )
    update_problem(problem, attention=Attention.REFERRED)
    wake("open311")


@transaction.atomic
def note_receipt(case: Case, request_id: str) -> None:
    """The city has it under this number. With none, there is nothing to follow."""
    problem, request_id = lock_problem(case.problem_id), request_id[:200]
    awaited = Case.objects.filter(pk=case.pk).exclude(state__in=[State.OPEN, State.CLOSED])
    state = State.OPEN if request_id else State.UNTRACKED
    if not awaited.update(state=state, request_id=request_id, due_at=None, error=""):
        return
    note_sent(problem)
    record(problem, Event.Kind.CITY_UPDATE, note=_receipt_note(request_id))
    if problem.status == Status.REFERRED and problem.attention in (Attention.REFERRED, STUCK):
        update_problem(problem, attention="" if request_id else Attention.REFERRED)
    if problem.is_open:
        tell_reporter(problem, "handed_over", request_id=request_id)


def links_in(description: str) -> set[str]:
    """The addresses of problems' pages that a request's text holds."""
    return set(re.findall(r"https?://\S+?/problems/\d+/", description))


def _take_step(case: Case) -> None:
    assert case.endpoint
    step = {State.WAITING: _send, State.UNSURE: _recover, State.TOKEN: _exchange_token}[State(case.state)]
    try:
        step(case, case.endpoint.server())
    except Exception as error:
        reason = report_failure(str(case), error)
        _unchanged(case).update(error=reason)
        # Or each of its other cases would take as long to find the city down.
        if isinstance(error, DownloadError) and not error.status:
            others = Case.objects.filter(endpoint=case.endpoint, due_at__lte=clock.now())
            others.update(due_at=clock.now() + FIRST_WAIT, error=reason)


def _send(case: Case, server: Server) -> None:
    if not _is_wanted(case):
        _unchanged(case).delete()
        return
    # Asked first, since a city that is down fails here, where it is certain that nothing was sent.
    service = _service_for(case, server.get("services"))
    if service is None:
        slug = case.problem.category.slug
        _refuse(
            case, f"No service of the city fits. Add a line “{slug}=its code” to the city server's services."
        )
    elif _unchanged(case).update(state=State.UNSURE, sent_at=clock.now()):
        case.state = State.UNSURE
        try:
            _post(case, server, service)
        except DownloadError as error:
            if isinstance(error, NotSent) or error.status == 429:
                _unchanged(case).update(state=State.WAITING, sent_at=None)
                case.state = State.WAITING
            if not _is_refusal(error):
                raise
            _refuse(case, str(error))


def _post(case: Case, server: Server, service: Record) -> None:
    receipts = server.post("requests", _form(case, service["service_code"]), str(case.key))
    receipt = receipts[0] if receipts else {}
    if receipt.get("service_request_id") or service.get("type") == "blackbox":
        note_receipt(case, receipt.get("service_request_id", ""))
    elif receipt.get("token"):
        token, soon = receipt["token"][:200], clock.now() + FIRST_WAIT
        _unchanged(case).update(state=State.TOKEN, token=token, attempts=1, due_at=soon, error="")
    else:
        raise DownloadError("The city's reply gave neither a number nor a token.", 200)


def _recover(case: Case, server: Server) -> None:
    """Repeats the request only to a server that takes it once. At any other, finds it by its link to us."""
    service = _service_for(case, server.get("services"))
    if server.honours_keys and service and _is_wanted(case):
        _post(case, server, service)
        return
    sent_at = case.sent_at or clock.now()
    query = {"service_code": service["service_code"]} if service else {}
    listing = Listing(server, most=10_000, seconds=120)
    for request in listing.read(sent_at - CLOCKS_DIFFER, sent_at + CLOCKS_DIFFER, **query).records.values():
        number = request.get("service_request_id")
        # A problem that was sent again after a reopening has an older request with the same link.
        if (
            number
            and case.problem.url in links_in(request.get("description", ""))
            and not _is_old(case, number)
        ):
            note_receipt(case, number)
            return
    advice = "The city does not list it. Ask them, then enter their number or choose “Send again”."
    _unchanged(case).update(error=advice)
    if clock.now() - sent_at > GIVES_UP_LOOKING:
        _unchanged(case).update(due_at=None)


def _exchange_token(case: Case, server: Server) -> None:
    for receipt in server.get(f"tokens/{quote(case.token, safe='')}"):
        if receipt.get("service_request_id"):
            note_receipt(case, receipt["service_request_id"])


def _service_for(case: Case, services: list[Record]) -> Record | None:
    """Staff's choice, or else a service with the category's very slug or name."""
    assert case.endpoint
    category = case.problem.category
    by_code = {each["service_code"]: each for each in services if each.get("service_code")}
    for slug, code in case.endpoint.service_codes:
        if slug == category.slug:
            return by_code.get(code, {"service_code": code})
    named = (each for each in by_code.values() if fold(each.get("service_name", "")) == fold(category.name))
    return by_code.get(category.slug) or next(named, None)


def _form(case: Case, service_code: str) -> dict[str, str]:
    """Only what the problem's public page shows."""
    assert case.endpoint
    problem = case.problem
    link = f"\n\n{problem.url}"
    answers: dict[str, Any] = {} if problem.description_hidden else problem.answers
    form = {
        **dict(pairs(case.endpoint.extra_fields)),
        **{f"attribute[{code}]": str(answer) for code, answer in answers.items()},
        "api_key": case.endpoint.api_key,
        "service_code": service_code,
        "lat": degrees(problem.lat),
        "long": degrees(problem.lon),
        "address_string": problem.public_address,
        "description": (problem.public_words or problem.category.name)[: LONGEST_DESCRIPTION - len(link)]
        + link,
        "media_url": photo_url(problem.public_photos),
    }
    return {name: value for name, value in form.items() if value}


def _is_wanted(case: Case) -> bool:
    return Problem.objects.filter(pk=case.problem_id, status=Status.REFERRED, published=True).exists()


def _is_old(case: Case, number: str) -> bool:
    return case.problem.events.filter(kind=Event.Kind.CITY_UPDATE, note=_receipt_note(number)).exists()


def _receipt_note(request_id: str) -> str:
    return f"The city has it as {request_id or 'a request with no number'}."


def _is_refusal(error: DownloadError) -> bool:
    has_moved = error.status in (301, 307, 308)  # The other redirects may follow a success.
    return has_moved or (400 <= error.status < 500 and error.status not in (408, 429))


def _refuse(case: Case, reason: str) -> None:
    _unchanged(case).update(state=State.REFUSED, due_at=None, error=reason)


def _next_try(case: Case) -> datetime:
    return clock.now() + min(FIRST_WAIT * 2 ** min(case.attempts - 1, 10), LONGEST_WAIT)


def _unchanged(case: Case) -> QuerySet[Case]:
    """The case, unless staff have moved it on, or a worker that took the lease from a stalled one."""
    return Case.objects.filter(pk=case.pk, state=case.state, attempts=case.attempts)
