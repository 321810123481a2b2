"""Photos that come as a `media_url`. An outsider chose the address, so only allowed hosts are called."""

from collections.abc import Sequence
from datetime import timedelta

import httpx
from django.db import transaction

from flagfix import clock
from flagfix.celery import wake
from flagfix.core.problems.history import lock_problem, update_problem
from flagfix.core.problems.models import MOST_PHOTOS, Photo, Problem
from flagfix.core.problems.photos import attach_photos, clean_photo, loose_photos
from flagfix.lib.errors import Refused
from flagfix.lib.files.photos import MAX_PHOTO_BYTES
from flagfix.open311.failures import report_failure
from flagfix.open311.models import Download, MediaHost
from flagfix.transfer import downloads
from flagfix.transfer.downloads import DownloadError

MOST_ATTEMPTS = 5
FIRST_WAIT = timedelta(minutes=5)
LONGEST_URL = 2000


def is_allowed(url: httpx.URL) -> bool:
    """A host that is listed with no port is allowed on its scheme's usual port alone."""
    names = [url.netloc.decode()]
    if url.port is None:
        names.append(f"{names[0]}:{443 if url.scheme == 'https' else 80}")
    return not url.userinfo and MediaHost.objects.filter(host__in=names).exists()


def queue_photos(problem: Problem, urls: Sequence[str], stage: str = Photo.Stage.BEFORE) -> bool:
    """Says whether all of them will be fetched."""
    allowed = [url for url in urls[:MOST_PHOTOS] if _may_fetch(url)]
    if allowed:
        Download.objects.bulk_create(Download(problem=problem, url=url, stage=stage) for url in allowed)
        wake("open311")
    return len(allowed) == len(urls)


def fetch_next_photo() -> bool:
    """False when none is due."""
    download = Download.objects.filter(due_at__lte=clock.now()).order_by("due_at").first()
    if download is None:
        return False
    row = Download.objects.filter(pk=download.pk)
    row.update(attempts=download.attempts + 1)  # First, in case it is the photo that kills the worker.
    try:
        if download.attempts < MOST_ATTEMPTS:
            _fetch(download)
    except Exception as error:
        report_failure(f"The photo of problem #{download.problem_id}", error)
        if not (isinstance(error, Refused) or (isinstance(error, DownloadError) and error.lasting)):
            row.update(due_at=clock.now() + FIRST_WAIT * 3**download.attempts)
            return True
    row.delete()
    return True


def _may_fetch(url: str) -> bool:
    try:
        return len(url) <= LONGEST_URL and is_allowed(downloads.web_address(url))
    except DownloadError:
        return False


def _fetch(download: Download) -> None:
    reply = downloads.get(downloads.web_address(download.url), MAX_PHOTO_BYTES, is_allowed)
    if reply.status != 200:
        # A sender may publish its photo only after moderation, so even a 404 is tried again.
        raise DownloadError(f"Its host answered with status {reply.status}.")
    with loose_photos([clean_photo(reply.body)]) as photos, transaction.atomic():
        if Download.objects.filter(pk=download.pk).delete()[0]:
            problem = lock_problem(download.problem_id)
            # Staff approved the problem without having seen this.
            unseen = problem.published and problem.campaign.approve_problems
            attach_photos(problem, photos, download.stage, hidden=unseen)
            update_problem(problem)
