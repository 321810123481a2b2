"""Makes up for the time that the site was down, so that it counts against nobody and no deadline."""

import logging
from datetime import datetime
from typing import Any

from django.db import transaction
from django.db.models import DurationField, ExpressionWrapper, F, Value
from django.db.models.functions import Greatest

from flagfix import clock
from flagfix.celery import for_each
from flagfix.core.dispatch.models import Offer, Task, one_of_each_group
from flagfix.core.dispatch.notices import restate
from flagfix.core.dispatch.tasks import lock_offer, withdraw
from flagfix.core.outbox.models import Priority
from flagfix.lib.heartbeats import uptime
from flagfix.ops.health import nobody_can_answer
from flagfix.work.places.groups import STILL_THERE_FOR
from flagfix.work.places.models import Schedule
from flagfix.work.rounds.models import Outing

log = logging.getLogger(__name__)


def catch_up() -> None:
    """The first step of every sweep."""
    if nobody_can_answer():
        return
    if not uptime.time_down():
        uptime.note_up()
        return
    for_each(Offer.objects.filter(state=Offer.State.OFFERED, expires_at__lte=clock.now()), _withdraw_late)
    with transaction.atomic():
        uptime.lock_uptime()
        if not (down := uptime.time_down()):
            return
        _move_deadlines(clock.now() - down, clock.now())
        Outing.objects.exclude(volunteer__located_at__gt=clock.now() - STILL_THERE_FOR).delete()
        uptime.note_up()
    log.info("The site was down for %s. Deadlines have moved by as much.", str(down).partition(".")[0])
    for_each(one_of_each_group(Offer.objects.filter(state__in=Offer.LIVE)), _give_new_time)


def _withdraw_late(offer: Offer) -> None:
    if (offer := lock_offer(offer)).state == Offer.State.OFFERED:
        withdraw(offer, Offer.Withdrawal.LATE)


def _move_deadlines(went_down: datetime, now: datetime) -> None:
    def lost_since(start: str) -> Any:
        """Something that began during the outage has lost only the rest of it."""
        return ExpressionWrapper(Value(now) - Greatest(start, Value(went_down)), DurationField())

    tasks, lost = Task.objects.filter(state=Task.State.OPEN), lost_since("created_at")
    tasks.filter(opens_at__gt=went_down).update(opens_at=F("opens_at") + lost, due_at=F("due_at") + lost)
    tasks.update(deadline=F("deadline") + lost, extra_time=F("extra_time") + lost)
    for state, start in ((Offer.State.OFFERED, "created_at"), (Offer.State.ACCEPTED, "accepted_at")):
        Offer.objects.filter(state=state).update(expires_at=F("expires_at") + lost_since(start))
    # A survey's or round's next cycle and last day do not move. Its next sweep keeps its tasks within them.
    Schedule.objects.update(follows=None)


def _give_new_time(offer: Offer) -> None:
    if (offer := lock_offer(offer)).state in Offer.LIVE:
        restate(offer, Priority.NEWS)
