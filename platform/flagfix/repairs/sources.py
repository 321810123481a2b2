"""Keeps one source of flags from using up the volunteers.

A source is a person in the chat, or the network address of anonymous flags. Volunteers are asked about only
a few of its unverified flags at a time. The rest are held: they are public as usual, but wait for their turn
or for staff. Imports and Open311 clients have no source in this sense, since staff let them in.
"""

from datetime import timedelta

from django.db.models import Exists, OuterRef, Q, QuerySet

from flagfix import clock
from flagfix.dispatch.models import Offer, Task
from flagfix.problems.alerts import alert_staff
from flagfix.problems.history import record, update_problem
from flagfix.problems.models import Attention, Event, Problem, Status

AT_A_TIME = 5  # One more for each of the source's flags that has been verified.
# Or a source of junk would be given a new turn each time a volunteer found nothing.
REJECTION_KEEPS_TURN = timedelta(hours=24)


def has_source(problem: Problem) -> bool:
    return bool(problem.reporter_id or problem.network)


def from_same_source(problem: Problem) -> QuerySet[Problem]:
    """The problem itself is among them."""
    if problem.reporter_id:
        return Problem.objects.filter(reporter=problem.reporter_id)
    if problem.network:
        return Problem.objects.filter(network__gt="", network=problem.network)  # As its index is defined.
    return Problem.objects.filter(pk=problem.pk)


def credit_of(problem: Problem) -> str:
    """What its verify task starts with, as a `Task.Credit`."""
    if not has_source(problem) or _verified(problem):
        return Task.Credit.SOUND
    is_flood = from_same_source(problem).filter(attention=Attention.HELD).exists()
    return Task.Credit.SUSPECT if is_flood else Task.Credit.UNPROVEN


def free_turns(problem: Problem) -> int:
    """How many more of its source's flags volunteers may be asked about now, besides this one."""
    unverified = Q(status=Status.FLAGGED)
    rejected = Q(status=Status.REJECTED, closed_at__gt=clock.now() - REJECTION_KEEPS_TURN)
    was_asked_about = Exists(Task.objects.filter(problem=OuterRef("pk")))
    others = from_same_source(problem).filter(verified_at=None).exclude(pk=problem.pk)
    return AT_A_TIME + _verified(problem) - others.filter(unverified | rejected, was_asked_about).count()


def hold(problem: Problem) -> None:
    """Staff are alerted to the first that is held. The caller holds the problem's lock."""
    theirs = from_same_source(problem)
    unproven = Task.objects.filter(problem__in=theirs, credit=Task.Credit.UNPROVEN)
    if not _verified(problem) and (ids := list(unproven.values_list("pk", flat=True))):
        Task.objects.filter(pk__in=ids).update(credit=Task.Credit.SUSPECT)
        Offer.objects.filter(task__in=ids, to_learn=True).update(to_learn=False)
    record(problem, Event.Kind.MODERATED, note="Held, since its source has many unverified flags")
    if theirs.filter(attention=Attention.HELD, campaign=problem.campaign_id).exists():
        update_problem(problem, attention=Attention.HELD)
    else:
        alert_staff(problem, Attention.HELD)


def write_off_offers(problem: Problem) -> None:
    """The flag was junk, so its offers count against nobody's day and teach the policy nothing."""
    Offer.objects.filter(task__problem=problem).update(counted=False, to_learn=False)


def _verified(problem: Problem) -> int:
    return from_same_source(problem).exclude(verified_at=None).exclude(status=Status.REJECTED).count()
