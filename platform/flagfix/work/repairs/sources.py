"""Keeps one source of flags from using up the volunteers.

A source is a person in the chat, or the network address of anonymous flags. Volunteers are asked about only
a few of its unverified flags at a time. The rest are held: they are public as usual, but wait for their turn
or for staff. Imports and Open311 clients have no source in this sense, since staff let them in.
"""

from django.db.models import Exists, OuterRef, Q, QuerySet

from flagfix import clock
from flagfix.core.dispatch.models import Offer, Task
from flagfix.core.problems.alerts import alert_staff
from flagfix.core.problems.history import record, update_problem
from flagfix.core.problems.models import Attention, Event, Problem, Status
from flagfix.core.problems.senders import TURN_KEPT_FOR, sender_hash

AT_A_TIME = 5  # One more for each of the source's flags that has been verified.
SUSPECT_FROM = 3  # Unverified flags, beyond as many as it has had verified.


def has_source(problem: Problem) -> bool:
    return bool(problem.reporter_id or problem.sender)


def from_same_source(problem: Problem) -> QuerySet[Problem]:
    """The problem itself is among them."""
    if problem.reporter:
        return Problem.objects.filter(Q(reporter=problem.reporter) | _sent_by(sender_hash(problem.reporter)))
    return Problem.objects.filter(_sent_by(problem.sender) if problem.sender else Q(pk=problem.pk))


def free_turns(problem: Problem) -> int:
    """How many more of its source's flags volunteers may be asked about now, besides this one."""
    others = from_same_source(problem).exclude(pk=problem.pk)
    return AT_A_TIME + _verified(problem) - others.filter(_has_turn()).count()


def rate(problem: Problem) -> str:
    """How far its source is believed now, as a `Task.Credit`. The source's other open tasks follow suit."""
    theirs, verified = from_same_source(problem), _verified(problem)
    unverified = theirs.filter(
        _has_turn() | Q(attention=Attention.HELD) | Q(pk=problem.pk, verified_at=None)
    ).count()
    credit = Task.Credit.PROVEN if verified else Task.Credit.UNPROVEN
    if unverified - verified >= SUSPECT_FROM:
        credit = Task.Credit.SUSPECT
    tasks = Task.objects.filter(problem__in=theirs, state=Task.State.OPEN)
    # One that is busy in another transaction is left for the next time.
    outdated = tasks.exclude(credit__in=[Task.Credit.SOUND, credit]).select_for_update(
        no_key=True, skip_locked=True
    )
    if ids := list(outdated.values_list("pk", flat=True)):
        Task.objects.filter(pk__in=ids).update(credit=credit)
        if credit == Task.Credit.SUSPECT:
            Offer.objects.filter(task__in=ids, to_learn=True).update(to_learn=False)
    return credit


def hold(problem: Problem) -> None:
    """Staff are alerted to the first that is held. The caller holds the problem's lock."""
    rate(problem)
    record(problem, Event.Kind.MODERATED, note="Held, since its source has many unverified flags")
    if awaiting_turn(from_same_source(problem)).filter(campaign=problem.campaign_id).exists():
        update_problem(problem, attention=Attention.HELD)
    else:
        alert_staff(problem, Attention.HELD)


def awaiting_turn(problems: QuerySet[Problem]) -> QuerySet[Problem]:
    """Not those that have their turn, and are held only until tomorrow's waves."""
    return problems.filter(attention=Attention.HELD).exclude(tasks__state=Task.State.OPEN)


def write_off_offers(problem: Problem) -> None:
    """The flag was junk, so its offers count against nobody's day and teach the policy nothing."""
    Offer.objects.filter(task__problem=problem).update(counted=False, to_learn=False)


def _has_turn() -> Q:
    lately = Q(state=Task.State.OPEN) | Q(closed_at__gt=clock.now() - TURN_KEPT_FOR)
    was_asked_about = Exists(Task.objects.filter(lately, problem=OuterRef("pk")))
    return Q(was_asked_about, status__in=[Status.FLAGGED, Status.REJECTED], verified_at=None)


def _verified(problem: Problem) -> int:
    return from_same_source(problem).exclude(verified_at=None).exclude(status=Status.REJECTED).count()


def _sent_by(sender: str) -> Q:
    return Q(sender__gt="", sender=sender)  # The first condition is its index's.
