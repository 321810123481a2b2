"""Asks the city how its open cases stand. A list by date would not tell, since it goes by creation time."""

import time
from urllib.parse import quote

from django.db import transaction

from flagfix import clock
from flagfix.core.problems.history import lock_problem
from flagfix.core.problems.models import LONGEST_DESCRIPTION, OPEN, Status
from flagfix.lib.files.kinds import read_status
from flagfix.lib.text import without_html
from flagfix.open311.models import Case, Endpoint
from flagfix.open311.news import take_news
from flagfix.transfer.downloads import DownloadError
from flagfix.transfer.georeport import Record, Server

IDS_AT_ONCE = 50  # The commonest limit on a reply.
MOST_CASES = 2000
MOST_SECONDS = 120
SAYS_NOTHING = ("", "open", "new", "flagged")


def follow(endpoint: Endpoint, server: Server) -> str:
    """Says how it went. Those asked about longest ago go first, so a limit starves none."""
    cases = endpoint.cases.filter(state=Case.State.OPEN, problem__status__in=OPEN)
    waiting = list(cases.order_by("checked_at")[:MOST_CASES])
    stop_at, news, asked = time.monotonic() + MOST_SECONDS, 0, 0
    listed: dict[str, Record] = {}
    for index, case in enumerate(waiting):
        if time.monotonic() > stop_at:
            break
        if index % IDS_AT_ONCE == 0:
            ids = ",".join(each.request_id for each in waiting[index : index + IDS_AT_ONCE])
            listed = _ask(server, "requests", service_request_id=ids)
        Case.objects.filter(pk=case.pk).update(checked_at=clock.now())
        # Some servers take no list of ids.
        found = (
            listed
            if case.request_id in listed
            else _ask(server, f"requests/{quote(case.request_id, safe='')}")
        )
        asked += 1
        news += case.request_id in found and _learn(case, found[case.request_id])
    return f"Asked about {asked} open cases, of which {news} had news."


def _ask(server: Server, method: str, **query: str) -> dict[str, Record]:
    try:
        return {each.get("service_request_id", ""): each for each in server.get(method, **query)}
    except DownloadError as error:
        if error.status not in (400, 404):
            raise
        return {}


def _learn(case: Case, request: Record) -> bool:
    note = without_html(request.get("status_notes") or request.get("status_note") or "")[:LONGEST_DESCRIPTION]
    says = _meaning(request.get("status", ""), note)
    if not says and (note == case.note or note.lower() in SAYS_NOTHING):
        return False
    with transaction.atomic():
        problem = lock_problem(case.problem_id)
        as_read = Case.objects.filter(pk=case.pk, state=Case.State.OPEN, note=case.note)
        if not as_read.update(state=Case.State.CLOSED if says else Case.State.OPEN, note=note):
            return False
        take_news(problem, says, note)
    return True


def _meaning(status: str, note: str) -> Status | None:
    """The standard has only `closed`, so the note tells a request that was turned down from a repair."""
    meaning = read_status(status[:100], False)
    if meaning not in ("closed", "fixed", "rejected", "duplicate"):
        return None
    turned_down = {meaning, read_status(note[:300], False)} & {"rejected", "duplicate"}
    return Status.REJECTED if turned_down and meaning != "fixed" else Status.FIXED
