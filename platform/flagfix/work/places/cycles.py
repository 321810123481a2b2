"""Keeps a campaign's tasks in step with its places, dates and schedule."""

from collections import defaultdict
from datetime import datetime, timedelta

from django.db.models import F, Q, QuerySet

from flagfix import clock
from flagfix.campaigns.models import Campaign
from flagfix.celery import for_each
from flagfix.core.dispatch.models import Offer, Task
from flagfix.core.dispatch.tasks import close_task, lock_task
from flagfix.geo.cells import cell_of
from flagfix.work.places.groups import withdraw_groups
from flagfix.work.places.models import Cycle, Place, Posting, Schedule

TASK_KINDS: dict[str, str] = {Campaign.Kind.SURVEY: Task.Kind.ANSWER, Campaign.Kind.ROUND: Task.Kind.VISIT}


def open_due() -> None:
    changed = Q(follows=None) | ~Q(follows=F("campaign__updated_at"))
    due = Schedule.objects.filter(Q(due_at__lte=clock.now()) | changed)
    for_each(due.values_list("pk", flat=True), bring_up_to_date)


def lock_schedule(campaign_id: int) -> Schedule:
    Schedule.objects.select_for_update(no_key=True).get(pk=campaign_id)
    # A second query, since one that waited for the lock still joins the campaign as it was before.
    return Schedule.objects.select_related("campaign").get(pk=campaign_id)


def bring_up_to_date(campaign_id: int) -> None:
    """Runs inside a transaction. Running it again changes nothing."""
    schedule, now = lock_schedule(campaign_id), clock.now()
    campaign = schedule.campaign
    cycle = campaign.cycles.last()
    if cycle:
        _cancel_retired(campaign)
        _move_deadlines(schedule, cycle, now)
    if not campaign.is_running(now):
        why = Offer.Withdrawal.NOT_NEEDED if campaign.active else Offer.Withdrawal.SWITCHED_OFF
        withdraw_groups(Offer.objects.filter(task__campaign=campaign), why)
    elif campaign.places.filter(retired=False).exists():
        cycle = _cycle_at(schedule, cycle, now)
        _post_tasks(schedule, cycle, now)
    schedule.due_at, schedule.follows = _next_start(schedule, cycle, now), campaign.updated_at
    schedule.save(update_fields=["due_at", "follows"])


def open_tasks(now: datetime) -> QuerySet[Task]:
    """A task past its deadline may wait a moment for the sweep that closes it."""
    return Task.objects.filter(state=Task.State.OPEN, deadline__gt=now)


def _cycle_at(schedule: Schedule, last: Cycle | None, now: datetime) -> Cycle:
    if last is None:
        return Cycle.objects.create(campaign=schedule.campaign, number=1, started_at=now)
    if schedule.repeat is None or now < last.started_at + schedule.repeat:
        return last
    # Cycles that were missed are skipped, and the rest keep their hour.
    started_at = now - (now - last.started_at) % schedule.repeat
    return Cycle.objects.create(campaign=schedule.campaign, number=last.number + 1, started_at=started_at)


def _next_start(schedule: Schedule, cycle: Cycle | None, now: datetime) -> datetime | None:
    starts = [schedule.starts_at, cycle.started_at + schedule.repeat if cycle and schedule.repeat else None]
    return min((start for start in starts if start and start > now), default=None)


def _deadline(schedule: Schedule, cycle: Cycle, place: Place, opened_at: datetime) -> datetime:
    own = opened_at + timedelta(hours=place.open_hours or schedule.open_hours)
    next_cycle = cycle.started_at + schedule.repeat if schedule.repeat else None
    return min(filter(None, [own, next_cycle, schedule.ends_at]))


def _post_tasks(schedule: Schedule, cycle: Cycle, now: datetime) -> None:
    campaign = schedule.campaign
    places = list(campaign.places.filter(retired=False).exclude(postings__cycle=cycle))
    tasks = Task.objects.bulk_create(
        Task(
            kind=TASK_KINDS[campaign.kind],
            campaign=campaign,
            lat=place.lat,
            lon=place.lon,
            cell=cell_of(place.lat, place.lon),
            created_at=now,
            deadline=_deadline(schedule, cycle, place, now),
        )
        for place in places
    )
    Posting.objects.bulk_create(
        Posting(task=task, place=place, cycle=cycle) for task, place in zip(tasks, places, strict=True)
    )


def _cancel_retired(campaign: Campaign) -> None:
    tasks = campaign.tasks.filter(state=Task.State.OPEN, posting__place__retired=True)
    withdraw_groups(Offer.objects.filter(task__in=tasks))
    for task_id in tasks.order_by("pk").values_list("pk", flat=True):
        if (task := lock_task(task_id)).is_open:
            close_task(task, Task.State.CANCELLED)


def _move_deadlines(schedule: Schedule, cycle: Cycle, now: datetime) -> None:
    """More time also reopens what had run out in this cycle."""
    undone = (Task.State.OPEN, Task.State.EXPIRED)
    moved = defaultdict(list)
    postings = cycle.postings.filter(task__state__in=undone, place__retired=False)
    for posting in postings.select_related("task", "place"):
        deadline = _deadline(
            schedule, cycle, posting.place, posting.task.created_at + posting.task.extra_time
        )
        if deadline != posting.task.deadline and (posting.task.is_open or deadline > now):
            moved[deadline].append(posting.pk)
    for deadline, ids in moved.items():
        withdraw_groups(Offer.objects.filter(task__in=ids, expires_at__gt=deadline))
        tasks = Task.objects.filter(pk__in=ids, state__in=undone)
        tasks.update(deadline=deadline, state=Task.State.OPEN, closed_at=None)
