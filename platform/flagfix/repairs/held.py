"""What becomes of flags that are held because their source has sent many. See `sources`."""

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import Min, QuerySet

from flagfix.celery import for_each
from flagfix.dispatch.models import Task
from flagfix.dispatch.tasks import open_task_of, plan_next_wave
from flagfix.problems.history import lock_problem, record, update_problem
from flagfix.problems.models import Attention, Event, Problem, Status
from flagfix.repairs import sources
from flagfix.repairs.outcomes import reject_problem
from flagfix.repairs.steps import open_verify_task


def release_in_turn() -> None:
    """Has volunteers asked about each source's oldest held flag, if its turn has come."""
    held = Problem.objects.filter(attention=Attention.HELD)
    oldest = held.values("reporter", "network").annotate(first=Min("pk"))
    for problem in Problem.objects.filter(pk__in=[row["first"] for row in oldest]):
        if sources.has_source(problem):  # If its reporter was erased, staff decide.
            _release_turns_of(problem)


@transaction.atomic
def release_all(problems: QuerySet[Problem], by: User) -> None:
    """Staff vouch for these flags of one source: volunteers are asked about all that are unverified."""
    for problem_id in problems.filter(status=Status.FLAGGED).order_by("pk").values_list("pk", flat=True):
        problem = lock_problem(problem_id)
        if problem.attention == Attention.HELD:
            record(problem, Event.Kind.MODERATED, by, "Released")
        _release(problem, Task.Credit.SOUND)


@transaction.atomic
def reject_all(problems: QuerySet[Problem], by: User) -> None:
    """Rejects those of one source's flags that `unverified` gives."""
    for problem_id in unverified(problems).order_by("pk").values_list("pk", flat=True):
        if (problem := lock_problem(problem_id)).status == Status.FLAGGED:
            reject_problem(problem, by)


def unverified(problems: QuerySet[Problem]) -> QuerySet[Problem]:
    """A danger is left out, since staff should read each one."""
    return problems.filter(status=Status.FLAGGED).exclude(attention=Attention.DANGEROUS)


def _release_turns_of(first: Problem) -> None:
    held = sources.from_same_source(first).filter(attention=Attention.HELD).order_by("pk")
    credit = sources.credit_of(first)
    if credit != Task.Credit.SOUND:
        held = held.exclude(tasks__state=Task.State.OPEN)  # Those have had their waves.

    def release_flag(problem_id: int) -> None:
        problem = lock_problem(problem_id)
        if problem.attention == Attention.HELD and sources.free_turns(problem) > 0:
            _release(problem, credit)

    if (turns := sources.free_turns(first)) > 0:
        for_each(held.values_list("pk", flat=True)[:turns], release_flag)


def _release(problem: Problem, credit: str) -> None:
    if task := open_task_of(problem):
        task.credit, task.obstacle = credit, ""
        task.save(update_fields=["credit", "obstacle"])
        plan_next_wave(task)
    if problem.attention == Attention.HELD:
        update_problem(problem, attention="")
        if not task:
            open_verify_task(problem, credit)
