"""All calls to other servers. None runs inside a transaction, or holds up a sweep."""

import logging
import threading
from datetime import timedelta

from flagfix import clock
from flagfix.celery import app
from flagfix.files.errors import FileError
from flagfix.open311.following import follow
from flagfix.open311.handover import advance_next_case, open_cases
from flagfix.open311.media import fetch_next_photo
from flagfix.open311.models import Endpoint
from flagfix.open311.pulling import pull

log = logging.getLogger(__name__)

# A slow city may take one of a worker's threads, and no more.
_running = threading.Lock()


@app.task(name="open311")
def talk_to_cities() -> None:
    """Each step claims its row before it starts, so one that fails is left until its next time."""
    if not _running.acquire(blocking=False):
        return
    try:
        while True:
            open_cases()
            if not any([advance_next_case(), fetch_next_photo(), check_next_endpoint()]):
                break
    finally:
        _running.release()


def check_next_endpoint() -> bool:
    """False when none is due."""
    due = Endpoint.objects.filter(due_at__lte=clock.now())
    endpoint = due.order_by("due_at").first()
    if endpoint is None:
        return False
    if due.filter(pk=endpoint.pk).update(due_at=clock.now() + timedelta(minutes=endpoint.minutes)):
        _check(endpoint)
    return True


def _check(endpoint: Endpoint) -> None:
    is_pulling = endpoint.pulls and endpoint.campaign.is_running(clock.now())
    server, results, failing = endpoint.server(), [], False
    for step in [follow, pull] if is_pulling else [follow]:
        try:
            results.append(step(endpoint, server))
        except FileError as error:
            log.warning("Open311 endpoint %s: %s", endpoint.pk, error)
            results.append(str(error))
            failing = True
    row = Endpoint.objects.filter(pk=endpoint.pk)
    row.update(checked_at=clock.now(), result="\n".join(results), failing=failing)
