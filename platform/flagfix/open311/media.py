"""Photos that come as a `media_url`. An outsider chose the address, so only allowed hosts are called."""

import logging
from collections.abc import Sequence
from datetime import timedelta

import httpx
from django.db import transaction

from flagfix import clock
from flagfix.celery import wake
from flagfix.errors import Refused
from flagfix.files.photos import MAX_PHOTO_BYTES
from flagfix.open311.models import Download, MediaHost
from flagfix.problems.history import lock_problem, update_problem
from flagfix.problems.models import MOST_PHOTOS, Photo, Problem
from flagfix.problems.photos import attach_photos, clean_photo, loose_photos
from flagfix.transfer import downloads
from flagfix.transfer.downloads import DownloadError

log = logging.getLogger(__name__)

MOST_ATTEMPTS = 5
FIRST_WAIT = timedelta(minutes=5)  # Longer than a download can take, so it is the claim too.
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
    due = Download.objects.filter(due_at__lte=clock.now())
    download = due.order_by("due_at").first()
    if download is None:
        return False
    retry_at = clock.now() + FIRST_WAIT * 3**download.attempts
    if due.filter(pk=download.pk).update(due_at=retry_at, attempts=download.attempts + 1):
        row = Download.objects.filter(pk=download.pk)
        try:
            if download.attempts < MOST_ATTEMPTS:
                _fetch(download)
        except (DownloadError, Refused) as error:
            log.warning("Problem #%s did not get its photo: %s", download.problem_id, error)
            if isinstance(error, DownloadError) and not error.lasting:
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
