"""A survey's budget of volunteers, as the state that `assign.Pacing` needs."""

import math
from datetime import datetime

from django.db.models import Count, Max, Sum

import assign
from flagfix.core.dispatch.models import Task
from flagfix.work.places.models import Cycle, Place
from flagfix.work.surveys.answering import with_radius
from flagfix.work.surveys.models import Period, Survey, Workload

#: These decide once in a period. The others top a period up as volunteers appear.
DECIDE_ONCE = (Survey.Pacing.ADAPT, Survey.Pacing.WORKLOAD)
NO_LIMIT = 10**9


def period_at(survey: Survey, cycle: Cycle, now: datetime) -> Period:
    """Unsaved if nothing has happened in it yet."""
    started_at = now - (now - cycle.started_at) % survey.period
    return cycle.periods.filter(started_at=started_at).first() or Period(cycle=cycle, started_at=started_at)


def pacing_before(survey: Survey, period: Period) -> assign.Pacing:
    """The cycle's budget as it stood when the period began."""
    cycle = period.cycle
    if survey.pacing == Survey.Pacing.FIXED:
        return assign.Pacing(survey.pacing, min(per_period(survey), NO_LIMIT), periods=1)
    others = cycle.periods.filter(asked__gt=0).exclude(started_at=period.started_at)
    so_far = others.aggregate(
        spent=Sum("asked", default=0), gain_sum=Sum("last_gain", default=0), gain_count=Count("pk")
    )
    total, periods = _share_of(survey, cycle), _periods_in(survey, cycle)
    plan = _workload(survey, cycle, total) if survey.pacing == Survey.Pacing.WORKLOAD else []
    return assign.Pacing(
        survey.pacing,
        total,
        periods,
        period=(period.started_at - cycle.started_at) // survey.period,
        plan=(plan + [0] * periods)[:periods] if plan else (),
        seed=cycle.pk,
        **so_far,
    )


def room_in(survey: Survey, period: Period, pacing: assign.Pacing) -> int:
    """The most volunteers that the period may still ask."""
    if survey.pacing in DECIDE_ONCE and period.asked:
        return 0
    return max(pacing.limit - period.asked, 0)


def per_period(survey: Survey) -> int:
    option = next(each for each in assign.describe(survey.campaign.policy).options if each.name == "budget")
    return int(option.read(survey.campaign.options.get("budget", option.default)))


def asked_in_all(survey: Survey, before: Cycle | None = None) -> int:
    periods = Period.objects.filter(cycle__campaign=survey.pk)
    earlier = periods.filter(cycle__number__lt=before.number) if before else periods
    return int(earlier.aggregate(asked=Sum("asked", default=0))["asked"])


def _share_of(survey: Survey, cycle: Cycle) -> int:
    """What earlier cycles left of the total, divided among the cycles that remain."""
    left = max((survey.total_volunteers or 0) - asked_in_all(survey, before=cycle), 0)
    schedule = survey.campaign.schedule
    if schedule.repeat is None or schedule.ends_at is None:
        return left
    return math.ceil(left / max(math.ceil((schedule.ends_at - cycle.started_at) / schedule.repeat), 1))


def _periods_in(survey: Survey, cycle: Cycle) -> int:
    """Up to the cycle's last deadline."""
    postings = cycle.postings.exclude(task__state=Task.State.CANCELLED)
    last = postings.aggregate(last=Max("task__deadline"))["last"] or cycle.started_at
    # Tasks open a moment after their cycle starts, and that moment is no period of its own.
    return max(math.ceil((last - cycle.started_at) / survey.period - 0.1), 1)


def _workload(survey: Survey, cycle: Cycle, total: int) -> list[int]:
    known = Workload.objects.filter(cycle=cycle).first()
    if known is None:
        last = survey.campaign.cycles.filter(number__lt=cycle.number).last()
        plan = _best_spending(survey, last, total) if last else []
        known, _ = Workload.objects.get_or_create(cycle=cycle, defaults={"plan": plan})
    return list(known.plan)


def _best_spending(survey: Survey, cycle: Cycle, total: int) -> list[int]:
    """Nobody's position is kept, so a volunteer is taken to have stood at the place nearest to them."""
    tasks = list(with_radius(Task.objects.filter(posting__cycle=cycle), survey))
    periods = [period for period in cycle.periods.all() if period.occupied]
    if not (tasks and periods):
        return []
    table = assign.Tasks(
        id=[task.pk for task in tasks],
        lat=[task.lat for task in tasks],
        lon=[task.lon for task in tasks],
        radius_km=[task.radius_m / 1000 for task in tasks],  # type: ignore[attr-defined]
        deadline=[task.deadline.timestamp() for task in tasks],
    )
    places = {place.pk: place for place in Place.objects.filter(campaign=survey.pk)}
    crowds = [(period.started_at.timestamp(), _standing_at(places, period.occupied)) for period in periods]
    issued = [(task.created_at - survey.period).timestamp() for task in tasks]
    numbers = [(period.started_at - cycle.started_at) // survey.period for period in periods]
    plan = [0] * (max(numbers) + 1)
    for number, asked in zip(numbers, assign.workload_plan(table, issued, crowds, total), strict=True):
        plan[number] += asked
    return plan


def _standing_at(places: dict[int, Place], ids: list[int]) -> assign.Volunteers:
    return assign.Volunteers(id=ids, lat=[places[pk].lat for pk in ids], lon=[places[pk].lon for pk in ids])
