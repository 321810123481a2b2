"""Puts each survey's question to the volunteers who stand in the most circles, within its budget."""

import logging
from datetime import datetime
from typing import Any

from django.db import transaction
from django.db.models import Exists, OuterRef, Q, QuerySet

import assign
from assign.batch import as_exclude
from flagfix import clock
from flagfix.campaigns.models import Campaign
from flagfix.core.dispatch.candidates import askable
from flagfix.core.dispatch.models import Offer, Task
from flagfix.core.dispatch.offering import within_budget
from flagfix.core.dispatch.roster import moment_in, roster_of
from flagfix.geo.visits import highest_entropy, scaled_entropy
from flagfix.work.places import planning
from flagfix.work.places.cycles import lock_schedule, open_tasks
from flagfix.work.surveys import budget
from flagfix.work.surveys.answering import with_radius
from flagfix.work.surveys.models import Period, Survey

log = logging.getLogger(__name__)


def ask_due() -> None:
    now = clock.now()
    # Answered tasks count too, since the workload pacing watches a cycle to its end.
    current = Task.objects.filter(state__in=(Task.State.OPEN, Task.State.DONE), deadline__gt=now)
    surveys = Survey.objects.filter(Exists(current.filter(campaign=OuterRef("pk"))), campaign__active=True)
    for survey_id in planning.claim(surveys, now):
        try:
            _look(Survey.objects.select_related("campaign__schedule").get(pk=survey_id), clock.now())
        except Exception:
            log.exception("Survey %s could not ask anybody", survey_id)
        mine = Survey.objects.filter(pk=survey_id, due_at=now + planning.LEASE)
        mine.update(due_at=clock.now() + planning.LOOK_AGAIN)


def _look(survey: Survey, now: datetime) -> None:
    cycle = survey.campaign.cycles.last()
    if cycle is None or not survey.campaign.is_running(now):
        return
    period = budget.period_at(survey, cycle, max(now, cycle.started_at))
    if survey.pacing == Survey.Pacing.WORKLOAD and period.pk is None:
        _note_crowd(survey, period, now)
    pacing = budget.pacing_before(survey, period)
    if room := budget.room_in(survey, period, pacing):
        groups, period.last_gain = _choose(survey, period, pacing, now)
        for offers in groups[:room]:
            _ask(survey, period, offers, now)


def _choose(
    survey: Survey, period: Period, pacing: assign.Pacing, now: datetime
) -> tuple[list[list[Offer]], float]:
    """Each chosen volunteer's unsaved offers, best first, and what the last of them was worth."""
    campaign = survey.campaign
    waiting = open_tasks(now).filter(~planning.offers_on_task(*Offer.LIVE), campaign=campaign)
    tasks = list(with_radius(waiting, survey).order_by("pk"))
    free = askable(campaign, now).filter(~Exists(_in_the_way(period).filter(volunteer=OuterRef("pk"))))
    volunteers = _volunteers(campaign, free, tasks, now)
    if volunteers is None:
        return [], 0
    for task in tasks:
        task.campaign = campaign
    asked = planning.past_pairs(Offer.objects.filter(task__in=waiting).exclude(state=Offer.State.WITHDRAWN))
    chosen, after = assign.choose_paced(
        _policy(survey), _task_table(tasks), volunteers, pacing, now.timestamp(), as_exclude(asked)
    )
    return planning.by_volunteer(chosen, tasks, now), max(after.gain_sum - pacing.gain_sum, 0)


@transaction.atomic
def _ask(survey: Survey, period: Period, offers: list[Offer], now: datetime) -> None:
    """One volunteer to a transaction, so that a large budget holds no lock for long."""
    campaign = lock_schedule(survey.pk).campaign
    stored, _ = Period.objects.get_or_create(cycle=period.cycle, started_at=period.started_at)
    if stored.asked != period.asked or campaign.updated_at != survey.campaign.updated_at:
        return  # Another worker has asked since, or staff have changed the survey.
    offers = planning.still_askable(campaign, planning.still_open(offers, now, *Offer.LIVE), now)
    if not offers or _in_the_way(period).filter(volunteer=offers[0].volunteer).exists():
        return
    if within_budget(campaign, offers[:1]):  # The first holds the reward for the one answer.
        planning.send_as_one(campaign, offers)
        period.asked += 1
        Period.objects.filter(pk=stored.pk).update(asked=period.asked, last_gain=period.last_gain)


def _in_the_way(period: Period) -> QuerySet[Offer]:
    """Nobody has two of a survey's questions open, or is asked twice in a period."""
    lately = Q(created_at__gte=period.started_at) & ~Q(state=Offer.State.WITHDRAWN)
    return Offer.objects.filter(
        lately | Q(state=Offer.State.OFFERED), task__campaign=period.cycle.campaign_id
    )


def _policy(survey: Survey) -> assign.Policy:
    """What the platform knows stands in for the options that staff have not set."""
    campaign = survey.campaign
    measured = {"period_hours": survey.period_minutes / 60, "max_entropy": highest_entropy()}
    unset = {option.name for option in assign.describe(campaign.policy).options} - campaign.options.keys()
    return campaign.make_policy(**{name: value for name, value in measured.items() if name in unset})


def _volunteers(
    campaign: Campaign, volunteers: QuerySet[Any, Any], tasks: list[Any], now: datetime
) -> assign.Volunteers | None:
    if not tasks:
        return None
    candidates = planning.candidates_around(volunteers, tasks, max(task.radius_m for task in tasks) / 1000)
    if not candidates:
        return None
    # A question is about the present, so it is spaced as a fresh flag is, and not as the backlog.
    return roster_of(candidates, now).table(moment_in(campaign, now), is_fresh=True)


def _task_table(tasks: list[Any]) -> assign.Tasks:
    entropy = scaled_entropy(task.cell for task in tasks)
    return assign.Tasks(
        id=[task.pk for task in tasks],
        lat=[task.lat for task in tasks],
        lon=[task.lon for task in tasks],
        radius_km=[task.radius_m / 1000 for task in tasks],
        entropy=[entropy[task.cell] for task in tasks],
        deadline=[task.deadline.timestamp() for task in tasks],
    )


def _note_crowd(survey: Survey, period: Period, now: datetime) -> None:
    """Records which places have somebody to ask, for the next cycle's plan."""
    posted = Task.objects.filter(posting__cycle=period.cycle).select_related("posting")
    tasks = list(with_radius(posted, survey))
    occupied = set()
    if (volunteers := _volunteers(survey.campaign, askable(survey.campaign, now), tasks, now)) is not None:
        table = _task_table(tasks)
        nearest, km = planning.nearest_of(table.xyz, volunteers.xyz)
        occupied = {tasks[row].posting.place_id for row in nearest[km <= table.radius_km[nearest]]}
    Period.objects.get_or_create(
        cycle=period.cycle, started_at=period.started_at, defaults={"occupied": sorted(occupied)}
    )
