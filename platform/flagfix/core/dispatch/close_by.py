"""Tasks that we suggest without offering them. Nothing is stored or counted until the volunteer picks one."""

from datetime import timedelta

from django.db.models import Q, prefetch_related_objects
from django.db.models.functions import Coalesce

from flagfix import clock
from flagfix.core.dispatch.direct import MOST_TASKS_IN_HAND, has_room_for
from flagfix.core.dispatch.models import Offer, Task
from flagfix.core.people.models import Volunteer
from flagfix.core.people.standing import campaigns_open_to
from flagfix.geo.nearby import within

SHORT_WALK_KM = 0.4
MOST_CLOSE_BY = 3
#: For this long after finishing a task, they may still be at it.
STILL_THERE_FOR = timedelta(hours=1)


def close_by(offer: Offer) -> list[Task]:
    """Other tasks a short walk from one that they have in hand or have just finished."""
    if not (is_there(offer) and offer.volunteer):
        return []
    task = offer.task
    return suggestions(offer.volunteer, task.lat, task.lon, SHORT_WALK_KM, MOST_CLOSE_BY, but=task.problem_id)


def is_there(offer: Offer) -> bool:
    if offer.state == Offer.State.DONE and offer.closed_at:
        return clock.now() - offer.closed_at < STILL_THERE_FOR
    return offer.state == Offer.State.ACCEPTED


def latest_errand(volunteer: Volunteer) -> Offer | None:
    """The repair that they last took or finished, if they may still be there."""
    just_done = Q(state=Offer.State.DONE, closed_at__gt=clock.now() - STILL_THERE_FOR)
    theirs = volunteer.offers.filter(Q(state=Offer.State.ACCEPTED) | just_done, task__problem__isnull=False)
    return theirs.select_related("task").order_by(Coalesce("closed_at", "accepted_at")).last()


def suggestions(
    volunteer: Volunteer, lat: float, lon: float, km: float, limit: int, *, but: int | None = None
) -> list[Task]:
    """What they could pick and may want, nearest first, each with its `km`. `but` is a problem's id."""
    repairs = volunteer.offers.filter(task__problem__isnull=False)
    refused = repairs.filter(state__in=Offer.REFUSED)
    tasks = (
        Task.objects.filter(state=Task.State.OPEN, opens_at=None, problem__isnull=False)
        .filter(campaign__in=campaigns_open_to(volunteer))
        .exclude(problem=but)
        .exclude(pk__in=repairs.filter(state__in=Offer.HOLDING_A_SLOT).values("task"))
        .exclude(category__in=volunteer.skipped_categories.all())
        .exclude(problem__in=refused.values(kept=Coalesce("task__problem__duplicate_of", "task__problem")))
        .select_related("campaign", "problem__category")
        .defer("campaign__area")
    )
    near = list(within(tasks, lat, lon, km)[: limit * 10])
    if not near or repairs.filter(state=Offer.State.ACCEPTED).count() >= MOST_TASKS_IN_HAND:
        return []
    prefetch_related_objects(near, "offers")
    return [task for task in near if has_room_for(task, volunteer)][:limit]
