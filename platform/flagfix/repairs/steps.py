"""What a problem needs next, given where it stands. Callers hold its lock."""

from flagfix.campaigns.models import Category
from flagfix.dispatch.direct import offer_as_reply
from flagfix.dispatch.models import Offer, Task
from flagfix.dispatch.tasks import close_task, open_task, open_task_of
from flagfix.outbox.emails import queue_email
from flagfix.people.models import Volunteer
from flagfix.problems.history import Actor, change_status, times, update_problem
from flagfix.problems.models import Attention, Event, Problem, Status
from flagfix.problems.notices import alert_staff, tell_followers
from flagfix.repairs.verdicts import first_places

MOST_REOPENINGS = 2


def take_next_step(problem: Problem, *, on_the_spot: Volunteer | None = None, by: Actor = None) -> None:
    """The problem is open and has no open task."""
    handling = problem.category.handling
    if handling == Category.Handling.DANGER:
        alert_staff(problem, Attention.DANGEROUS)
    elif not problem.published:
        alert_staff(problem, Attention.APPROVAL)
    elif problem.status == Status.FLAGGED:
        _open_verify_task(problem)
    elif handling == Category.Handling.CITY:
        refer(problem, by)
    elif by is None and times(problem, Event.Kind.REOPENED) > MOST_REOPENINGS:
        alert_staff(problem, Attention.DISPUTED)
    else:
        _open_fix_task(problem, on_the_spot)


def refer(problem: Problem, by: Actor = None, note: str = "") -> None:
    change_status(problem, Status.REFERRED, Event.Kind.REFERRED, by, note)
    update_problem(problem, attention=Attention.REFERRED)
    if problem.category.contact_email:
        queue_email(problem.category.contact_email, "referral", problem=problem)
    tell_followers(problem, "referred")


def end_task(problem: Problem, state: str = Task.State.CANCELLED) -> None:
    if task := open_task_of(problem):
        close_task(task, state)


def finished_offers(problem: Problem, kind: str) -> list[Offer]:
    return list(Offer.objects.filter(task__problem=problem, task__kind=kind, state=Offer.State.DONE))


def _open_verify_task(problem: Problem) -> None:
    flaggers = [problem.reporter_id, *problem.followers.values_list("person", flat=True)]
    campaign = problem.campaign
    barred = flaggers + _already_asked(problem, Task.Kind.VERIFY)
    open_task(
        Task.Kind.VERIFY, problem, hours=campaign.verify_hours, places=first_places(campaign), barred=barred
    )


def _open_fix_task(problem: Problem, on_the_spot: Volunteer | None) -> None:
    barred = _already_asked(problem, Task.Kind.FIX)
    task = open_task(Task.Kind.FIX, problem, hours=problem.campaign.fix_hours, barred=barred)
    if on_the_spot and on_the_spot.pk not in barred:
        offer_as_reply(task, on_the_spot)


def _already_asked(problem: Problem, kind: str) -> list[int | None]:
    """A second round goes to different people than those who did or declined the first."""
    earlier = Offer.objects.filter(task__problem=problem, task__kind=kind)
    return list(
        earlier.filter(state__in=[Offer.State.DONE, Offer.State.DECLINED]).values_list("volunteer", flat=True)
    )
