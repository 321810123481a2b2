"""Answers "I am free now" with one offer: the best task nearby.

They have asked, so their hours, their daily limit and a pause do not apply, and the offer counts against
none of them. Their radius and the categories that they skip do apply.
"""

from collections.abc import Iterator
from datetime import datetime, timedelta

from django.db import transaction
from django.db.models import Exists, OuterRef, QuerySet
from django.utils.translation import gettext as _

from flagfix import clock
from flagfix.core.dispatch.candidates import said_no
from flagfix.core.dispatch.direct import check_hands_free, draft_offer, has_room_for, store_offer
from flagfix.core.dispatch.models import Offer, Task
from flagfix.core.dispatch.offering import within_budget
from flagfix.core.dispatch.responses import check_standing
from flagfix.core.dispatch.tasks import lock_task, plan_next_wave
from flagfix.core.people.contacts import lock_person
from flagfix.core.people.models import Volunteer
from flagfix.core.people.standing import campaigns_open_to
from flagfix.geo.cells import km_between
from flagfix.geo.distances import distance
from flagfix.geo.nearby import within

#: After this long others are asked too, though the offer stays open.
AWAITED_FOR = timedelta(minutes=5)
#: Each day that a task has left counts as this much more walking, for up to so many days.
KM_A_DAY, MOST_DAYS = 0.25, 4
BATCH = 50


@transaction.atomic
def best_offer(volunteer: Volunteer) -> Offer | None:
    """The offer that they have yet to answer, or else a new one. None if there is nothing to give.

    No notice is sent. A page or an app shows the offer itself, and a chat calls `responses.repeat_offer`.
    """
    lock_person(volunteer.pk)  # So that a double tap makes one offer.
    if offer := _unanswered(volunteer):
        return offer
    check_hands_free(volunteer)
    near, campaigns = _tasks_in_radius(volunteer), campaigns_open_to(volunteer)
    for task in _best_first(near.filter(campaign__in=campaigns), volunteer):
        if offer := _try_to_offer(task.pk, volunteer):
            return offer
    if out_of_bounds := near.exclude(campaign__in=campaigns).first():
        check_standing(out_of_bounds, volunteer)  # It says that staff have stopped them, or must approve.
    return None


def nothing_found(volunteer: Volunteer) -> str:
    """Says where `best_offer` looked."""
    if volunteer.located_at:
        words = _("There is no task for you just now within %(radius)s of your last location.")
    else:
        words = _("There is no task for you just now within %(radius)s of your home area.")
    return words % {"radius": distance(volunteer.radius_km)}


def _unanswered(volunteer: Volunteer) -> Offer | None:
    """The one that they asked for, or else the nearest other within their radius or along their trip."""
    offers = volunteer.offers.filter(
        state=Offer.State.OFFERED, task__problem__isnull=False, expires_at__gt=clock.now()
    )
    if asked_for := offers.filter(origin=Offer.Origin.REQUEST).first():
        task = lock_task(asked_for.task_id)
        asked_for.km = km_between(volunteer.lat, volunteer.lon, task.lat, task.lon)  # They may have moved.
        asked_for.save(update_fields=["km"])
        return asked_for
    nearest = _tasks_in_radius(volunteer).filter(pk__in=offers.values("task")).first()
    return (offers.filter(task=nearest) if nearest else offers.filter(on_trip=True)).first()


def _tasks_in_radius(volunteer: Volunteer) -> QuerySet[Task]:
    tasks = Task.objects.filter(
        state=Task.State.OPEN, problem__isnull=False, campaign__active=True, deadline__gt=clock.now()
    )
    wanted = tasks.exclude(category__in=volunteer.skipped_categories.all())
    return within(wanted, volunteer.lat, volunteer.lon, volunteer.radius_km)


def _best_first(near: QuerySet[Task], volunteer: Volunteer) -> Iterator[Task]:
    """Those that they could take. An offer that they let lapse was no refusal, so its task is among them."""
    theirs = volunteer.offers.filter(task=OuterRef("pk"), state__in=[*Offer.STANDING, *Offer.REFUSED])
    rows, now = near.filter(~Exists(theirs)).values_list("pk", "km", "deadline", "credit"), clock.now()  # type: ignore[misc]
    ids = [row[0] for row in sorted(rows, key=lambda row: _rank(*row[1:], now=now))]
    tasks = Task.objects.select_related("campaign").defer("campaign__area").prefetch_related("offers")
    for start in range(0, len(ids), BATCH):
        found = tasks.in_bulk(ids[start : start + BATCH])
        batch = [found[pk] for pk in ids[start : start + BATCH] if pk in found]
        unwilling = said_no(batch)
        for task in batch:
            if has_room_for(task, volunteer) and volunteer.pk not in unwilling[task.problem_id]:
                yield task


def _rank(km: float, deadline: datetime, credit: str, *, now: datetime) -> tuple[bool, float]:
    """The lowest is the best. Flags from a suspect source come after all others."""
    days_left = min((deadline - now) / timedelta(days=1), MOST_DAYS)
    return credit == Task.Credit.SUSPECT, km + KM_A_DAY * days_left


@transaction.atomic
def _try_to_offer(task_id: int, volunteer: Volunteer) -> Offer | None:
    task = lock_task(task_id)
    if offer := task.offers.filter(volunteer=volunteer, state=Offer.State.OFFERED).first():
        return offer  # A policy has just made it.
    if not has_room_for(task, volunteer):
        transaction.set_rollback(True)  # Lets go of this task before the next one is locked.
        return None
    offer = draft_offer(task, volunteer, Offer.Origin.REQUEST)
    offer.awaited_until = min(clock.now() + AWAITED_FOR, offer.expires_at)
    within_budget(task.campaign, [offer])  # If the campaign cannot pay, it goes ahead unrewarded.
    store_offer(offer)
    plan_next_wave(task)
    return offer
