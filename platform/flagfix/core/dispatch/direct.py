"""Offers that no policy chose: a volunteer's own pick, a reply to one on the spot, and staff's choice."""

from django.db import transaction
from django.db.models import Exists, OuterRef
from django.utils.translation import gettext as _

from flagfix import clock
from flagfix.core.dispatch.candidates import askable_for, ruled_out
from flagfix.core.dispatch.kinds import kind_of
from flagfix.core.dispatch.models import Offer, Task
from flagfix.core.dispatch.notices import announce
from flagfix.core.dispatch.offering import (
    answer_by,
    store_offers,
    within_budget,
    within_daily_limits,
)
from flagfix.core.dispatch.responses import check_standing, no_longer_needed, take_slot, wrong_state
from flagfix.core.dispatch.slots import slots_of
from flagfix.core.dispatch.tasks import lock_task, plan_next_wave
from flagfix.core.people.models import MAX_RADIUS_KM, Volunteer
from flagfix.core.people.standing import campaigns_open_to, in_good_standing
from flagfix.geo.cells import km_between
from flagfix.geo.nearby import nearest, within
from flagfix.lib.errors import Refused

LOOK_AROUND_KM = 5
MOST_TASKS_IN_HAND = 5


def tasks_near(volunteer: Volunteer, limit: int = 5) -> list[Task]:
    """What the volunteer could pick, nearest first, each with its distance as `km`."""
    theirs = Offer.objects.filter(task=OuterRef("pk"), volunteer=volunteer, state__in=Offer.HOLDING_A_SLOT)
    tasks = Task.objects.filter(
        ~Exists(theirs),
        state=Task.State.OPEN,
        problem__isnull=False,
        campaign__in=campaigns_open_to(volunteer),
    )
    tasks = tasks.select_related("campaign", "category", "problem").prefetch_related("offers")
    near = within(tasks, volunteer.lat, volunteer.lon, max(volunteer.radius_km, LOOK_AROUND_KM))
    return [task for task in near[: limit * 10] if has_room_for(task, volunteer)][:limit]


@transaction.atomic
def pick(task_id: int, volunteer: Volunteer) -> Offer:
    task = lock_task(task_id) if Task.objects.filter(pk=task_id).exists() else None
    if task is None or not has_room_for(task, volunteer):
        theirs = volunteer.offers.filter(task=task_id, state__in=Offer.HOLDING_A_SLOT).first()
        raise wrong_state(theirs) if theirs else no_longer_needed()
    check_standing(task, volunteer)
    check_hands_free(volunteer)
    offer = task.offers.filter(volunteer=volunteer, state=Offer.State.OFFERED).first()
    if offer is None:
        offer = draft_offer(task, volunteer, Offer.Origin.PICKED)
        within_budget(task.campaign, [offer])  # If the campaign cannot pay, it goes ahead unrewarded.
        store_offer(offer)
    take_slot(offer)
    return offer


def offer_as_reply(task: Task, volunteer: Volunteer) -> None:
    """For somebody who has just answered from the spot, so their limits do not apply."""
    willing = (
        in_good_standing(task.campaign).filter(paused=False).exclude(skipped_categories=task.category_id)
    )
    is_wanted = task.is_available and volunteer.pk not in ruled_out(task, [])
    if is_wanted and willing.filter(pk=volunteer.pk).exists():
        offer = draft_offer(task, volunteer, Offer.Origin.REPLY)
        if within_budget(task.campaign, [offer]):
            _put(offer)


def askable_by_hand(task: Task, limit: int = 20) -> list[Volunteer]:
    """Staff keep to volunteers' limits as a policy does. Each has its distance as `km`."""
    volunteers = askable_for(task, clock.now(), ruled_out(task, task.offers.all())).select_related("person")
    return nearest(volunteers, task.lat, task.lon, MAX_RADIUS_KM, limit, reach="radius_km")


@transaction.atomic
def ask_by_hand(task: Task, volunteer: Volunteer) -> Offer:
    task = lock_task(task.pk)
    if task.is_open and not task.is_available:
        raise Refused(
            "not_yet", "Its campaign is switched off, or its reporter has their day to answer first."
        )
    if not has_room_for(task, volunteer):
        raise Refused("stale", f"The task has no free slot for {volunteer}.")
    offer = draft_offer(task, volunteer, Offer.Origin.STAFF)
    eligible = askable_for(task, clock.now(), ruled_out(task, task.offers.all())).filter(pk=volunteer.pk)
    if not (
        eligible.exists() and offer.km <= volunteer.radius_km and within_daily_limits([offer], clock.now())
    ):
        raise Refused("not_askable", f"{volunteer} was asked already, or this is past their own limits.")
    if not within_budget(task.campaign, [offer]):
        raise Refused("no_funds", "The campaign's budget is spent.")
    _put(offer)
    return offer


def check_hands_free(volunteer: Volunteer) -> None:
    in_hand = volunteer.offers.filter(state=Offer.State.ACCEPTED, task__problem__isnull=False)
    if in_hand.count() >= MOST_TASKS_IN_HAND:
        raise Refused("hands_full", _("Please finish or give back one of your tasks first."), see="tasks")


def has_room_for(task: Task, volunteer: Volunteer) -> bool:
    kind, offers = kind_of(task), task.offers.all()
    if not (task.is_available and kind.can_be_picked) or volunteer.pk in task.barred:
        return False
    is_theirs = any(
        each.volunteer_id == volunteer.pk and each.state in Offer.HOLDING_A_SLOT for each in offers
    )
    return not is_theirs and slots_of(task, offers).has_room_for(volunteer.pk)


def draft_offer(task: Task, volunteer: Volunteer, origin: Offer.Origin) -> Offer:
    return Offer(
        task=task,
        volunteer=volunteer,
        origin=origin,
        reason=origin.label,
        counted=origin == Offer.Origin.STAFF,
        km=0
        if origin == Offer.Origin.REPLY
        else km_between(volunteer.lat, volunteer.lon, task.lat, task.lon),
        expires_at=answer_by(task, clock.now()),
    )


def store_offer(offer: Offer) -> None:
    task = offer.task
    store_offers(task.campaign, [offer])
    slots_of(task).fit_to_offers()
    task.save(update_fields=["slots"])


def _put(offer: Offer) -> None:
    store_offer(offer)
    announce([offer])
    plan_next_wave(offer.task)
