"""Sends the waves that are due. Any number of workers may do this at once."""

import logging
import threading
from collections import Counter, defaultdict
from datetime import UTC, datetime, timedelta
from functools import partial

from django.db import transaction
from django.db.models import QuerySet

from assign import rules
from flagfix import clock
from flagfix.campaigns.models import Campaign
from flagfix.core.dispatch.choosing import Wave
from flagfix.core.dispatch.kinds import kind_of
from flagfix.core.dispatch.models import Offer, Task
from flagfix.core.dispatch.notices import announce
from flagfix.core.dispatch.offering import store_offers, within_budget, within_daily_limits
from flagfix.core.dispatch.slots import Slots, slots_of
from flagfix.core.dispatch.tasks import lock_task, stop_waiting
from flagfix.lib.errors import Refused

log = logging.getLogger(__name__)

PROGRESS = ("due_at", "waiting_since", "obstacle", "in_backlog", "waves", "slots")
Progress = frozenset[tuple[str, object]]
AFTER_A_FAULT = timedelta(seconds=60)
# Or a few junk flags would still use up a town, one wave after another.
SUSPECT_WAVES_A_DAY = 2
# While one thread waits for the database another computes. More would only crowd out the worker's other jobs.
_turns = threading.BoundedSemaphore(2)


def dispatch_due() -> None:
    """Returns at once when two of this process's threads are at it already: they go on until none is due."""
    if _turns.acquire(blocking=False):
        try:
            while _dispatch_next():
                pass
        finally:
            _turns.release()


@transaction.atomic
def ask_now(task: Task) -> list[Offer]:
    """Staff's word that a task may not wait for a better moment. Volunteers' own limits still hold."""
    task = lock_task(task.pk)
    need = slots_of(task, Offer.objects.filter(task=task))
    if not task.is_open or task.deadline <= clock.now():
        raise Refused("stale", "That task has ended.")
    if task.opens_at:
        raise Refused("not_yet", "Its reporter has their day to answer first.")
    if not need.to_ask_for:
        raise Refused("asked", "Somebody has it already, or has been asked and still has time to answer.")
    before = {task.pk: _progress(task)}
    if not (offers := _send_wave(task.campaign, [need], is_fresh=True, hurry=True)):
        reason = task.get_obstacle_display() or "Those nearby are being asked about something else"
        raise Refused("nobody", f"Nobody was asked. {reason}.")
    _save([task], before)
    return offers


def _dispatch_next() -> bool:
    if not _due().exists():  # Looking first spares SQLite a write lock.
        return False
    tasks: list[Task] = []
    try:
        with transaction.atomic():
            tasks = _claim(_due())
            _dispatch(tasks)
    except Exception:
        if not tasks:
            raise
        for task in tasks:
            _dispatch_alone(task.pk)
    return bool(tasks)


def _dispatch_alone(task_id: int) -> None:
    """A task that fails by itself is put off, so that it cannot hold up the rest."""
    try:
        with transaction.atomic():
            _dispatch(_claim(_due().filter(pk=task_id)))
    except Exception:
        log.exception("Task %s could not be dispatched", task_id)
        _due().filter(pk=task_id).update(due_at=clock.now() + AFTER_A_FAULT)


def _due() -> QuerySet[Task]:
    now = clock.now()
    return Task.objects.filter(due_at__lte=now, deadline__gt=now, opens_at=None, problem__isnull=False)


def _claim(tasks: QuerySet[Task]) -> list[Task]:
    free = tasks.select_related("problem").select_for_update(
        no_key=True, skip_locked=True, of=("self", "problem")
    )
    return rules.next_batch(free.order_by(*rules.TURN)[: rules.BATCH])


def _dispatch(tasks: list[Task]) -> None:
    before = {task.pk: _progress(task) for task in tasks}
    offers = defaultdict(list)
    for offer in Offer.objects.filter(task__in=tasks):
        offers[offer.task_id].append(offer)
    for campaign in (
        Campaign.objects.filter(pk__in={task.campaign_id for task in tasks}).defer("area").order_by("pk")
    ):
        needs: dict[bool, list[Slots]] = {True: [], False: []}
        for task in tasks:
            if task.campaign_id == campaign.pk:
                assert task.problem
                task.campaign = task.problem.campaign = campaign
                needs[_is_fresh(task)].append(slots_of(task, offers[task.pk]))
        for is_fresh, alike in needs.items():
            _send_wave(campaign, alike, is_fresh=is_fresh)
    _save(tasks, before)


def _progress(task: Task) -> Progress:
    return frozenset((name, getattr(task, name)) for name in PROGRESS)


def _save(tasks: list[Task], before: dict[int, Progress]) -> None:
    # A batch changes in few different ways, and bulk_update costs milliseconds a row.
    alike = defaultdict(list)
    for task in tasks:
        alike[_progress(task) - before[task.pk]].append(task.pk)
    for values, ids in alike.items():
        if values:
            Task.objects.filter(pk__in=ids).update(**dict(values))


def _is_fresh(task: Task) -> bool:
    return rules.is_fresh((clock.now() - task.created_at).total_seconds(), in_backlog=task.in_backlog)


def _send_wave(campaign: Campaign, needs: list[Slots], *, is_fresh: bool, hurry: bool = False) -> list[Offer]:
    now = clock.now()
    obstacles = {need.task.pk: _stopped_by(need, hurry=hurry) for need in needs}
    offers: list[Offer] = []
    if wanting := [need for need in needs if need.to_ask_for and not obstacles[need.task.pk]]:
        wave = Wave(wanting, now, is_fresh=is_fresh, hurry=hurry)
        chosen = wave.choose()
        allowed = (
            within_daily_limits(chosen, now, partial(rules.capacity, is_fresh=is_fresh)) if chosen else []
        )
        offers = within_budget(campaign, allowed)
        store_offers(campaign, offers)
        announce(offers)
        made = Counter(offer.task_id for offer in offers)
        if any(made[need.task.pk] < need.to_ask_for for need in wanting):
            obstacles |= wave.obstacles(offers)
            # Another worker has just taken these volunteers, so the task is looked at again.
            obstacles |= {offer.task_id: None for offer in chosen if offer.pk is None}
            obstacles |= {offer.task_id: Task.Obstacle.NO_FUNDS for offer in allowed if offer.pk is None}
    for need in needs:
        _plan(need, [offer for offer in offers if offer.task is need.task], obstacles[need.task.pk], now)
    return offers


def _stopped_by(need: Slots, *, hurry: bool) -> str | None:
    """What keeps the task from its policy, whoever is free."""
    task = need.task
    if not task.campaign.active:
        return Task.Obstacle.SWITCHED_OFF
    if hurry:
        return None
    days = (clock.now() - task.created_at - task.extra_time).days + 1
    if task.credit == Task.Credit.SUSPECT and task.waves >= SUSPECT_WAVES_A_DAY * days:
        return Task.Obstacle.HELD
    return Task.Obstacle.UNWANTED if rules.is_unwanted(need.asked_in_a_row) else None


def _plan(need: Slots, wave: list[Offer], obstacle: str | None, now: datetime) -> None:
    """A task that is still short and has no obstacle stays due."""
    task = need.task
    slots = slots_of(task, need.offers + wave)
    if wave:
        task.waves += 1
        stop_waiting(task)
        slots.fit_to_offers()
    if not slots.to_ask_for:
        task.due_at = None
    elif obstacle:
        task.due_at, task.in_backlog = datetime.fromtimestamp(rules.next_look(now.timestamp()), UTC), True
        if not slots.count(*Offer.LIVE):
            _wait(task, obstacle, now)


def _wait(task: Task, obstacle: str, now: datetime) -> None:
    was_waiting, attention = task.waiting_since is not None, task.attention
    task.waiting_since, task.obstacle = task.waiting_since or now, obstacle
    if not was_waiting or task.attention != attention:
        kind_of(task).on_waiting(task)
