"""All calls to other servers. None runs inside a transaction, or holds up a sweep.

A row stays due until its step has ended, so whatever a killed worker left is simply done next.
"""

from datetime import timedelta

from flagfix import clock
from flagfix.celery import app
from flagfix.lib.heartbeats.lease import lease
from flagfix.open311.alerts import alert_stuck_cases
from flagfix.open311.failures import report_failure
from flagfix.open311.following import follow
from flagfix.open311.handover import advance_next_case, open_cases
from flagfix.open311.media import fetch_next_photo
from flagfix.open311.models import Endpoint
from flagfix.open311.pulling import pull


@app.task(name="open311")
def talk_to_cities() -> None:
    with lease("open311") as is_ours:
        while is_ours():
            open_cases()
            worked = [advance_next_case(), fetch_next_photo(), check_next_endpoint()]
            alert_stuck_cases()
            if not any(worked):
                break


def check_next_endpoint() -> bool:
    """False when none is due."""
    endpoint = Endpoint.objects.filter(due_at__lte=clock.now()).order_by("due_at").first()
    if endpoint is None:
        return False
    _check(endpoint)
    unless_asked_again = Endpoint.objects.filter(pk=endpoint.pk, due_at=endpoint.due_at)
    unless_asked_again.update(due_at=clock.now() + timedelta(minutes=endpoint.minutes))
    return True


def _check(endpoint: Endpoint) -> None:
    is_pulling = endpoint.pulls and endpoint.campaign.is_running(clock.now())
    server, results, failing = endpoint.server(), [], False
    for step in [follow, pull] if is_pulling else [follow]:
        try:
            results.append(step(endpoint, server))
        except Exception as error:
            results.append(report_failure(f"City server {endpoint.pk}", error))
            failing = True
    row = Endpoint.objects.filter(pk=endpoint.pk)
    row.update(checked_at=clock.now(), result="\n".join(results), failing=failing)
