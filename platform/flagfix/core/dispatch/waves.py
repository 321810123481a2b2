"""Sends the waves that are due. Any number of workers may do this at once."""

import logging
import threading
from collections import defaultdict
from datetime import datetime, timedelta

from django.db import transaction
from django.db.models import QuerySet

from flagfix import clock
from flagfix.campaigns.models import Campaign
from flagfix.core.dispatch.choosing import choose
from flagfix.core.dispatch.direct import askable_by_hand
from flagfix.core.dispatch.kinds import kind_of
from flagfix.core.dispatch.models import Offer, Task
from flagfix.core.dispatch.notices import announce
from flagfix.core.dispatch.offering import store_offers, within_budget, within_daily_limits
from flagfix.core.dispatch.slots import Slots, slots_of
from flagfix.core.dispatch.tasks import stop_waiting
from flagfix.core.problems.models import Attention

log = logging.getLogger(__name__)

BATCH = 50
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


def ask_now(task: Task) -> list[Offer]:
    """Staff's word that a task may not wait for a better moment. Refused, with the reason, if nobody can be asked."""
    raise NotImplementedError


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
    return list(free.order_by("due_at", "id")[:BATCH])


def _dispatch(tasks: list[Task]) -> None:
    before = {task.pk: _progress(task) for task in tasks}
    offers = defaultdict(list)
    for offer in Offer.objects.filter(task__in=tasks):
        offers[offer.task_id].append(offer)
    for campaign in (
        Campaign.objects.filter(pk__in={task.campaign_id for task in tasks}).defer("area").order_by("pk")
    ):
        needs = []
        for task in tasks:
            if task.campaign_id == campaign.pk:
                assert task.problem
                task.campaign = task.problem.campaign = campaign
                needs.append(slots_of(task, offers[task.pk]))
        _send_wave(campaign, needs)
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


def _send_wave(campaign: Campaign, needs: list[Slots]) -> None:
    now = clock.now()
    wanting = [need for need in needs if need.to_ask_for and not _is_held(need.task)]
    chosen = choose(campaign, wanting, now) if wanting and campaign.active else []
    allowed = within_daily_limits(chosen, now) if chosen else []
    offers = within_budget(campaign, allowed)
    store_offers(campaign, offers)
    announce(offers)
    # Whoever else took the volunteers chosen here, a fresh look may find others, while funds last.
    look_again = bool(chosen) and len(offers) == len(allowed)
    unpaid = {offer.task_id for offer in allowed if offer.pk is None}
    for need in needs:
        task = need.task
        wave = [offer for offer in offers if offer.task is task]
        _plan(need, wave, look_again, task.pk in unpaid, now)


def _is_held(task: Task) -> bool:
    days = (clock.now() - task.created_at - task.extra_time).days + 1
    return task.credit == Task.Credit.SUSPECT and task.waves >= SUSPECT_WAVES_A_DAY * days


def _obstacle(task: Task, is_unpaid: bool) -> str:
    """Why nobody could be asked about the task."""
    if not task.campaign.active:
        return Attention.SWITCHED_OFF
    if _is_held(task):
        return Attention.HELD
    # A budget policy passes over somebody who could be asked only when the task's own budget is spent.
    if is_unpaid or (task.campaign.family == "budget" and askable_by_hand(task, 1)):
        return Attention.NO_FUNDS
    return Attention.NOBODY


def _plan(need: Slots, wave: list[Offer], look_again: bool, is_unpaid: bool, now: datetime) -> None:
    task = need.task
    slots = slots_of(task, need.offers + wave)
    if wave:
        task.waves += 1
        stop_waiting(task)
        slots.fit_to_offers()
    if not slots.to_ask_for:
        task.due_at, task.in_backlog = None, False
    elif not look_again:
        task.due_at, task.in_backlog = _next_quarter_hour(now), True
        is_idle = not slots.count(*Offer.LIVE)
        if is_idle and (obstacle := _obstacle(task, is_unpaid)) != task.obstacle:
            task.waiting_since, task.obstacle = task.waiting_since or now, obstacle
            kind_of(task).on_waiting(task)


def _next_quarter_hour(now: datetime) -> datetime:
    """Quiet hours end on one, in every time zone."""
    return now.replace(minute=now.minute // 15 * 15, second=0, microsecond=0) + timedelta(minutes=15)
