"""Brings a city's open requests in for volunteers to verify."""

from dataclasses import replace
from datetime import timedelta

from django.conf import settings
from django.db import transaction

from flagfix import clock
from flagfix.campaigns.models import Category
from flagfix.core.dispatch.tasks import open_task_of
from flagfix.core.problems.history import lock_problem
from flagfix.core.problems.models import LONGEST_DESCRIPTION, Problem, Status
from flagfix.geo.nearby import within
from flagfix.lib.files.options import ReadOptions, ReadReport
from flagfix.lib.files.problems import ProblemRow, read_problems
from flagfix.open311.handover import links_in
from flagfix.open311.media import queue_photos
from flagfix.open311.models import Case, Endpoint
from flagfix.transfer.filing import Filing
from flagfix.transfer.georeport import Record, Server
from flagfix.transfer.keys import key_of
from flagfix.transfer.listing import Listing, as_file
from flagfix.transfer.problems import import_rows
from flagfix.work.repairs.steps import take_next_step

MOST_REQUESTS = 10_000
MOST_SECONDS = 300


def pull(endpoint: Endpoint, server: Server) -> str:
    """Says how it went. The whole window is read each time, since cities publish requests late."""
    campaign, now = endpoint.campaign, clock.now()
    listing = Listing(server, most=MOST_REQUESTS, seconds=MOST_SECONDS)
    listing.read(now - timedelta(days=endpoint.pull_days), status="open")
    known = set(endpoint.cases.values_list("request_id", flat=True))
    fresh = [each for each in listing.records.values() if _is_fresh(each, known)]
    report, kinds = ReadReport(), _kinds(endpoint, fresh)
    rows = read_problems(as_file(fresh), ReadOptions(time_zone=campaign.zone.key, swap=False), report)
    # A request that fits no category, such as a complaint about noise, is nothing to send a volunteer to.
    filing = Filing(campaign, kinds, None)
    wanted = [row for row in rows if row.is_open and filing.category(row) and not _is_echo(row, server)]
    held = {"published": str(not campaign.approve_problems)}
    import_rows((replace(row, own=held) for row in wanted), server.name, campaign=campaign, kinds=kinds)
    taken = sum(_take_on(endpoint, server, row) for row in wanted)
    result = f"Pulled {taken} new of {len(listing.records)} listed."
    if left_out := len(fresh) - taken:
        result += f" Left out {left_out}: closed, a copy, outside the area, with no position or no category."
    return result + (" The list was cut short, so pull fewer days." if listing.cut_short else "")


def _is_fresh(request: Record, known: set[str]) -> bool:
    """A referral of ours is known by its link, even before its receipt has come."""
    links = links_in(request.get("description", ""))
    is_ours = any(link.startswith(f"{settings.SITE_URL}/problems/") for link in links)
    number = request.get("service_request_id")
    return bool(number) and number not in known and not is_ours


def _kinds(endpoint: Endpoint, requests: list[Record]) -> dict[str, str]:
    """The importer knows a service by its name, and staff know it by its code."""
    slugs = {slug: slug for slug in Category.objects.values_list("slug", flat=True)}
    slugs |= {code: slug for slug, code in endpoint.service_codes if slug in slugs}
    coded = (each for each in requests if each.get("service_code") in slugs)
    return {each.get("service_name") or each["service_code"]: slugs[each["service_code"]] for each in coded}


def _is_echo(row: ProblemRow, server: Server) -> bool:
    """Two sites that pull from each other would otherwise copy one problem back and forth for ever."""
    if row.created_at is None:
        return False
    # A copy keeps the place and time of its original, though only to the second.
    twins = Problem.objects.filter(created_at__range=(row.created_at, row.created_at + timedelta(seconds=1)))
    others = twins.exclude(source=key_of(row, server.name).source)
    return within(others, row.lat, row.lon, 0.001).exists()


@transaction.atomic
def _take_on(endpoint: Endpoint, server: Server, row: ProblemRow) -> bool:
    """The stored request gets its case and its task, also if it was first imported as history."""
    stored = Problem.objects.exclude(source_id="").filter(**key_of(row, server.name)._asdict())
    found = stored.filter(campaign=endpoint.campaign_id).first()
    if found is None:
        return False
    problem = lock_problem(found.pk)
    following = {
        "endpoint": endpoint,
        "state": Case.State.OPEN,
        "request_id": row.source_id[:200],
        "due_at": None,
    }
    _, is_new = Case.objects.update_or_create(
        problem=problem,
        defaults=following,
        create_defaults=following | {"pulled": True, "note": row.status_note[:LONGEST_DESCRIPTION]},
    )
    if is_new and problem.status == Status.FLAGGED and not open_task_of(problem):
        queue_photos(problem, [row.photo_url] if row.photo_url else [])
        take_next_step(problem)
    return is_new
