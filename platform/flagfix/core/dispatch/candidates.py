"""Who may be asked. These limits hold whatever the policy."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import Any

from django.db.models import Exists, F, Func, IntegerField, OuterRef, Q, QuerySet, Subquery
from django.db.models.functions import Substr

from assign import rules, week
from flagfix.campaigns.models import Campaign
from flagfix.core.dispatch.models import Offer, Task
from flagfix.core.dispatch.roster import DAY, moment_in
from flagfix.core.people.models import Volunteer
from flagfix.core.people.standing import in_good_standing
from flagfix.core.problems.models import Problem


def willing(campaign: Campaign) -> QuerySet[Any, Any]:
    """Those who take the campaign's offers, at some time."""
    return in_good_standing(campaign).filter(paused=False, person__reachable=True)


def askable(campaign: Campaign, now: datetime) -> QuerySet[Any, Any]:
    """Those who are in their free hours, awake, and within their daily limit. Trips are not looked at."""
    return _free(campaign, now).filter(today__lt=F("offers_per_day"))


def with_room(campaign: Campaign, now: datetime, *, is_fresh: bool) -> QuerySet[Any, Any]:
    """Those who are free and have `rules.capacity`, so that a search spends no places on anybody else."""
    limit, since = F("offers_per_day"), now - timedelta(seconds=rules.SPACING)
    if is_fresh:
        untaken = _offers_since(since, accepted_at=None)
        return askable(campaign, now).alias(untaken=untaken).filter(untaken__lte=limit / 2)
    free = _free(campaign, now).alias(lately=_offers_since(since))
    return free.filter(today__lt=limit - (limit + 1) / 3, lately__lt=(limit + 5) / 6)


def _free(campaign: Campaign, now: datetime) -> QuerySet[Any, Any]:
    moment = moment_in(campaign, now)
    return (
        willing(campaign)
        .alias(today=_offers_since(now - DAY), this_hour=Substr("free_hours", moment.hour_of_week + 1, 1))
        .filter(Q(free_hours=week.ANY_TIME) | Q(this_hour="1"), ~_quiet_at(int(moment.hour)))
    )


def _offers_since(moment: datetime, **conditions: Any) -> Subquery:
    offers = Offer.objects.filter(volunteer=OuterRef("pk"), counted=True, created_at__gt=moment, **conditions)
    return Subquery(offers.order_by().values(count=Func("pk", function="COUNT")), output_field=IntegerField())


def wanting(category_id: int | None) -> Q:
    """A condition on volunteers: they have not switched the category off."""
    skips = Volunteer.skipped_categories.through.objects.filter(
        category=category_id, volunteer=OuterRef("pk")
    )
    return Q() if category_id is None else ~Q(Exists(skips))


def askable_for(task: Task, now: datetime, ruled_out: Iterable[int]) -> QuerySet[Any, Any]:
    return askable(task.campaign, now).filter(wanting(task.category_id)).exclude(pk__in=list(ruled_out))


def ruled_out(task: Task, offers: Iterable[Offer], unwilling: Iterable[int] | None = None) -> set[int]:
    """Nobody is asked twice about a task, or after saying no to its problem.

    A caller with many tasks passes `unwilling`, from one call of `said_no`.
    """
    if unwilling is None:
        unwilling = said_no([task])[task.problem_id]
    asked = {offer.volunteer_id for offer in offers if not _may_be_repeated(offer)}
    return {person for person in asked | {*task.barred, *unwilling} if person}


def _may_be_repeated(offer: Offer) -> bool:
    """We took it back, or they asked for it themselves and then missed it."""
    is_missed_request = (offer.origin, offer.state) == (Offer.Origin.REQUEST, Offer.State.SILENT)
    return is_missed_request or offer.state == Offer.State.WITHDRAWN


def said_no(tasks: list[Task]) -> dict[int | None, set[int]]:
    """By problem, who declined or gave back another task of it or of a duplicate, and has done none since."""
    ids = [task.problem_id for task in tasks]
    problems = Problem.objects.filter(Q(pk__in=ids) | Q(duplicate_of__in=ids)).values("pk")
    # Two queries: most problems have no other task, and one join might read the whole history of offers.
    others = Task.objects.filter(problem__in=problems).exclude(pk__in=[task.pk for task in tasks])
    problem_of = {
        task: kept or problem
        for task, problem, kept in others.values_list("pk", "problem", "problem__duplicate_of")
    }
    answers = Offer.objects.filter(task__in=list(problem_of), state__in=[*Offer.REFUSED, Offer.State.DONE])
    unwilling: dict[int | None, set[int]] = defaultdict(set)
    for task, volunteer, state in answers.order_by("closed_at").values_list("task", "volunteer", "state"):
        if state in Offer.REFUSED:
            unwilling[problem_of[task]].add(volunteer)
        else:
            unwilling[problem_of[task]].discard(volunteer)
    return unwilling


def _quiet_at(hour: int) -> Q:
    begun, not_over = Q(quiet_from__lte=hour), Q(quiet_until__gt=hour)
    return (begun & not_over) | (Q(quiet_from__gt=F("quiet_until")) & (begun | not_over))
