"""What becomes of flags that are held because their source has sent many. See `sources`."""

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import Min, QuerySet

from flagfix.celery import for_each
from flagfix.core.dispatch.models import Task
from flagfix.core.dispatch.reputation import lock_witnesses
from flagfix.core.dispatch.tasks import open_task_of, plan_next_wave
from flagfix.core.problems.history import lock_problem, record, update_problem
from flagfix.core.problems.models import Attention, Event, Problem, Status
from flagfix.work.repairs import sources
from flagfix.work.repairs.outcomes import reject_problem
from flagfix.work.repairs.steps import open_verify_task


def release_in_turn() -> None:
    """Has volunteers asked about the oldest held flags of each source, as far as it has turns."""
    held = Problem.objects.filter(attention=Attention.HELD)
    oldest = held.values("reporter", "sender").annotate(first=Min("pk"))
    for first in Problem.objects.filter(pk__in=[row["first"] for row in oldest]).select_related("reporter"):
        waiting = sources.awaiting_turn(sources.from_same_source(first)).order_by("pk")
        if (turns := sources.free_turns(waiting.first() or first)) > 0:
            for_each(waiting.values_list("pk", flat=True)[:turns], _take_turn)


@transaction.atomic
def release_all(problems: QuerySet[Problem], by: User) -> None:
    """Staff vouch for these flags of one source: volunteers are asked about all that are unverified."""
    for problem in _lock_all(unverified(problems)):
        if task := open_task_of(problem):
            task.credit = Task.Credit.SOUND
            task.save(update_fields=["credit"])
            plan_next_wave(task)
        if problem.attention == Attention.HELD:
            record(problem, Event.Kind.MODERATED, by, "Released")
            update_problem(problem, attention="")
            if not task:
                open_verify_task(problem, Task.Credit.SOUND)


@transaction.atomic
def reject_all(problems: QuerySet[Problem], by: User) -> None:
    """Rejects those of one source's flags that `unverified` gives."""
    locked = _lock_all(unverified(problems))
    lock_witnesses(locked)
    for problem in locked:
        reject_problem(problem, by)


def unverified(problems: QuerySet[Problem]) -> QuerySet[Problem]:
    """A danger is left out, since staff should read each one."""
    return problems.filter(status=Status.FLAGGED).exclude(attention=Attention.DANGEROUS)


def _lock_all(problems: QuerySet[Problem]) -> list[Problem]:
    """All before any is changed, since a change may lock the campaign's account, which comes after them."""
    locked = [lock_problem(pk) for pk in problems.order_by("pk").values_list("pk", flat=True)]
    return [problem for problem in locked if problem.status == Status.FLAGGED]


def _take_turn(problem_id: int) -> None:
    problem = lock_problem(problem_id)
    if problem.attention == Attention.HELD and not open_task_of(problem) and sources.free_turns(problem) > 0:
        credit = sources.rate(problem)
        update_problem(problem, attention="")
        open_verify_task(problem, credit)
