"""The queue of policy comparisons: one runs at a time, and one whose worker died is taken up again."""

import logging
from concurrent.futures import ThreadPoolExecutor, wait
from datetime import timedelta
from typing import Any

from django.db import InterfaceError, OperationalError, transaction
from django.db.models import F, QuerySet

import assign
from flagfix import clock
from flagfix.campaigns.models import Campaign
from flagfix.celery import wake
from flagfix.lib.errors import Refused
from flagfix.staff.campaigns.simulating import Simulation, own_places
from flagfix.staff.models import Comparison

log = logging.getLogger(__name__)

TOUCH_SECONDS = 1.0
STALLED_AFTER = timedelta(seconds=6)
MOST_ATTEMPTS = 3
PENDING = (Comparison.State.WAITING, Comparison.State.RUNNING)


@transaction.atomic
def start_comparison(campaign: Campaign, policies: list[str], volunteers: int) -> Comparison:
    """Takes the place of the campaign's last one, even while that runs."""
    if not campaign.area and not own_places(campaign):
        raise Refused("no_places", "There are no places to simulate yet. Give the campaign an area first.")
    Campaign.objects.select_for_update(no_key=True).filter(pk=campaign.pk).values("pk").get()
    Comparison.objects.filter(campaign=campaign).delete()
    wake("compare_policies")
    return Comparison.objects.create(campaign=campaign, policies=policies, volunteers=volunteers)


def wake_due() -> None:
    """A sweep only wakes the job, since a comparison would hold up the sweeps after it."""
    if _due():
        wake("compare_policies")


def run_next() -> None:
    if comparison := _due():
        pending = Comparison.objects.filter(pk=comparison.pk, state__in=PENDING)
        claim = {"state": Comparison.State.RUNNING, "attempts": F("attempts") + 1, "touched_at": clock.now()}
        if pending.filter(attempts=comparison.attempts).update(**claim):
            _run(comparison, pending.filter(attempts=comparison.attempts + 1))


def _due() -> Comparison | None:
    """None while one runs, so that the worker's other threads stay free for dispatch."""
    queue = list(Comparison.objects.filter(state__in=PENDING).order_by("pk"))
    alive = clock.now() - STALLED_AFTER
    is_busy = any(each.state == each.State.RUNNING and each.touched_at > alive for each in queue)
    return queue[0] if queue and not is_busy else None


def _run(comparison: Comparison, claimed: QuerySet[Comparison]) -> None:
    try:
        if comparison.attempts >= MOST_ATTEMPTS:
            raise Refused("stopped", "The worker stopped each time that it ran this.")
        outcome = _watch(Simulation(comparison), claimed)
    except (assign.InputError, Refused) as error:
        claimed.update(state=Comparison.State.FAILED, error=str(error))
    except (OperationalError, InterfaceError):
        raise  # It stalls, and is taken up again once the database is back.
    except Exception:
        log.exception("Comparison %s failed", comparison.pk)
        claimed.update(
            state=Comparison.State.FAILED, error="The simulator failed. The worker's log says why."
        )
    else:
        if outcome:
            claimed.update(state=Comparison.State.DONE, percent=100, touched_at=clock.now(), **outcome)


def _watch(simulation: Simulation, claimed: QuerySet[Comparison]) -> dict[str, Any] | None:
    """Shows a sign of life however long one run takes. None if it was replaced or taken over meanwhile."""
    with ThreadPoolExecutor(1) as thread:
        running = thread.submit(simulation.run)
        try:
            while claimed.update(percent=simulation.percent, touched_at=clock.now()):
                if wait([running], TOUCH_SECONDS).done:
                    return running.result()
            return None
        finally:
            simulation.is_stopped = True
