"""What a problem needs next, given where it stands. Callers hold its lock."""

from django.contrib.auth.models import User
from django.db.models import Q

from flagfix.campaigns.models import Category
from flagfix.core.dispatch.direct import offer_as_reply
from flagfix.core.dispatch.models import Offer, Task
from flagfix.core.dispatch.tasks import close_task, open_task, open_task_of
from flagfix.core.people.models import Volunteer
from flagfix.core.problems.alerts import alert_staff
from flagfix.core.problems.history import Actor, times
from flagfix.core.problems.models import Attention, Event, Problem, Status
from flagfix.work.repairs import sources
from flagfix.work.repairs.referrals import refer
from flagfix.work.repairs.verdicts import first_slots

MOST_REOPENINGS = 2


def take_next_step(problem: Problem, *, on_the_spot: Volunteer | None = None, by: Actor = None) -> None:
    """The problem is open and has no open task."""
    handling = problem.category.handling
    if handling == Category.Handling.DANGER:
        alert_staff(problem, Attention.DANGEROUS)
    elif not problem.published:
        alert_staff(problem, Attention.APPROVAL)
    elif problem.status == Status.FLAGGED:
        _verify_or_hold(problem, by)
    elif handling == Category.Handling.CITY:
        refer(problem, by)
    elif by is None and times(problem, Event.Kind.REOPENED) > MOST_REOPENINGS:
        alert_staff(problem, Attention.DISPUTED)
    else:
        _open_fix_task(problem, on_the_spot)


def end_task(problem: Problem, state: str = Task.State.CANCELLED) -> None:
    if task := open_task_of(problem):
        close_task(task, state)


def finished_offers(problem: Problem, kind: str) -> list[Offer]:
    return list(Offer.objects.filter(task__problem=problem, task__kind=kind, state=Offer.State.DONE))


def _verify_or_hold(problem: Problem, by: Actor) -> None:
    if isinstance(by, User) or not sources.has_source(problem):
        open_verify_task(problem, Task.Credit.SOUND)
    elif sources.free_turns(problem) > 0:
        open_verify_task(problem, sources.rate(problem))
    else:
        sources.hold(problem)


def open_verify_task(problem: Problem, credit: str) -> None:
    flaggers = [
        problem.reporter_id,
        *problem.followers.filter(Q(confirmed=True) | Q(is_reporter=True)).values_list("person", flat=True),
    ]
    campaign = problem.campaign
    barred = flaggers + _did(problem, Task.Kind.VERIFY)
    open_task(
        Task.Kind.VERIFY,
        problem,
        hours=campaign.verify_hours,
        slots=first_slots(campaign),
        barred=barred,
        credit=credit,
    )


def _open_fix_task(problem: Problem, on_the_spot: Volunteer | None) -> None:
    barred = _did(problem, Task.Kind.FIX)
    task = open_task(Task.Kind.FIX, problem, hours=problem.campaign.fix_hours, barred=barred)
    if on_the_spot:
        offer_as_reply(task, on_the_spot)


def _did(problem: Problem, kind: str) -> list[int | None]:
    """A second look or fix is for different people than those who did the first."""
    return [offer.volunteer_id for offer in finished_offers(problem, kind)]
